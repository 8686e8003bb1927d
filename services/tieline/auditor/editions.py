"""Every way in which a later edition of the rules differs from an earlier one.

A stored result is judged by the edition that made it. CHANGELOG.md describes each correction.
"""

from typing import NamedTuple


class Correction(NamedTuple):
    first_edition: int

    def holds_in(self, edition: int) -> bool:
        return edition >= self.first_edition


# Contracts and grid companies' exchanges bear the tariffs and the loss at a border.
BORDER_CHARGES = Correction(2)
# The auction's prices include wheeling. Before, users paid it on top.
WHEELING_IN_PRICES = Correction(2)
# The auction keeps a province's exports within the order book's limit.
EXPORT_LIMITS = Correction(2)
# A grid company passes its gain in the inter-provincial spot market on to its agent's users.
SPOT_GAIN_PASSED_ON = Correction(2)
# Priority energy's benefit is paid once, each day. Before, the month's statement paid it again.
DAILY_PRIORITY_BENEFIT = Correction(2)
# A month's position gives the participant's share of the funds.
FUNDS_IN_POSITIONS = Correction(2)
# Pre-listed balancing pays only for what was delivered.
BALANCING_AS_DELIVERED = Correction(2)
