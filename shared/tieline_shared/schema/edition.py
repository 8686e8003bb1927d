"""Editions of the market rules. A correction to a rule starts a new one.

A result names the edition that made it, so that a stored log, a resumed run and a user's older
service are each audited by the rules that they followed.
"""

from typing import Any

from tieline_shared.schema.base import added

FIRST_EDITION = 1
EDITION = 2


def edition_field() -> Any:
    return added(FIRST_EDITION, ge=FIRST_EDITION, le=EDITION)
