"""Paired intervals, against tabulated Student quantiles."""

from math import sqrt

import pytest

from tieline.studies.effects import paired_effect


def test_the_interval_is_students():
    # The sample deviation is √2.5, and the table gives 2.776 for four degrees of freedom.
    effect = paired_effect([1, 2, 3, 4, 5])
    assert effect.interval == pytest.approx(
        (3 - 2.776 * sqrt(0.5), 3 + 2.776 * sqrt(0.5)), abs=1e-3
    )


@pytest.mark.parametrize(
    ("differences", "gap", "verdict"),
    [
        ([10, 11, 12], 0, "clear"),
        ([10, 11, 12], 20, "within-gap"),
        ([-10, 11, 12], 0, "within-noise"),
        ([-10, 10], 0, "within-noise"),
        ([0, 0, 0], 20, "no-effect"),
        ([10], 0, "one-seed"),
    ],
)
def test_verdicts(differences, gap, verdict):
    assert paired_effect(differences, gap).verdict == verdict
