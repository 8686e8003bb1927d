import numpy as np

from tieline.auditor.expected.units import check_commitment, check_output, check_ramps


def check_unit(limits, on, mw, period_h):
    """Every fault that the auditor finds in a unit's commitment and output."""
    on, mw = np.asarray(on, dtype=bool), np.asarray(mw, dtype=float)
    return [
        *check_output(limits, on, mw),
        *check_ramps(limits, on, mw),
        *check_commitment(limits, on, period_h),
    ]
