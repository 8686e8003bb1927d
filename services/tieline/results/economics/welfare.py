"""Who is how well off: money received, less true costs and the value of load that was shed.

Every payment has a payer and a payee. So the parties' surpluses add up to minus the total cost,
and between two runs their gains add up to the saving.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from tieline.results import outcome
from tieline.results.batch import Batch
from tieline.results.economics.final_day import final_day
from tieline.results.economics.production import (
    STORAGE,
    PriceLevel,
    Production,
    batch_productions,
    price_levels,
)
from tieline_shared.schema.ledger import CLEARING_PREFIX, DailyStatement
from tieline_shared.schema.system import System

CONSUMERS, GENERATORS, GRIDS, GOVERNMENT = "consumers", "generators", "grids", "government"
OUTSIDE, OTHERS = "outside", "others"
GROUPS = (CONSUMERS, GENERATORS, STORAGE, GRIDS, GOVERNMENT, OTHERS)
_GROUP_OF_PREFIX = {
    "grid": GRIDS,
    "region": GRIDS,
    "link": GRIDS,
    "government": GOVERNMENT,
    "outside": OUTSIDE,
}


class Party(NamedTuple):
    """The regional grid and the links have no province."""

    group: str
    province: str = ""
    company: str = ""
    fuel: str = ""


class Welfare:
    """Of one batch, or of many."""

    def __init__(self, batches: Iterable[Batch] = ()) -> None:
        self.received_fen: dict[Party, int] = defaultdict(int)
        self.production_yuan: dict[Party, float] = defaultdict(float)
        self.shed_yuan: dict[Party, float] = defaultdict(float)
        self.price_levels: dict[str, PriceLevel] = defaultdict(PriceLevel)
        """By company."""
        self.days = 0
        self.costs_known = self.settled = True
        """Of every day that was cleared."""
        self._has_links = False
        for batch in batches:
            self.add(batch)

    def add(self, batch: Batch) -> None:
        self._add_payments(batch)
        for company, level in price_levels(batch).items():
            self.price_levels[company] = self.price_levels[company].plus(level)
        if final := final_day(batch):
            self.days += 1
            self.costs_known &= final.costs_known
            self.settled &= batch.latest(DailyStatement) is not None
            self._has_links |= bool(batch.system.links)
            for production in batch_productions(batch):
                self.production_yuan[_producer(production)] += production.cost_yuan
            for province, yuan in shed_yuan(batch).items():
                self.shed_yuan[Party(CONSUMERS, province)] += yuan

    def _add_payments(self, batch: Batch) -> None:
        known = _participants(batch.system)
        for _, entry in outcome.entries(batch):
            sides = (entry.payer, entry.payee, -1), (entry.payee, entry.payer, 1)
            for account, other, sign in sides:
                if not account.startswith(CLEARING_PREFIX):
                    party = known.get(account) or _holder(account, known.get(other), batch.system)
                    self.received_fen[party] += sign * entry.amount_fen

    def costs(self) -> dict[str, float | None]:
        """The keys of summary.json. A figure that the log cannot give is None."""
        production = sum(self.production_yuan.values()) if self.days and self.costs_known else None
        shed = sum(self.shed_yuan.values()) if self.days else None
        outside = None
        if self.days and (self.settled or not self._has_links):
            outside = self.received_fen.get(Party(OUTSIDE), 0) / 100
        parts = [None if x is None else round(x, 2) + 0.0 for x in (production, outside, shed)]
        known = [part for part in parts if part is not None]
        total = round(sum(known), 2) if len(known) == len(parts) else None
        return dict(zip(COST_KEYS, [*parts, total], strict=True))

    def surplus_yuan(self) -> dict[Party, float]:
        """Empty unless every day has its true costs and its statement."""
        if not (self.costs_known and self.settled):
            return {}
        parties = {*self.received_fen, *self.production_yuan, *self.shed_yuan} - {Party(OUTSIDE)}
        return {
            party: self.received_fen.get(party, 0) / 100 - self.borne_yuan(party)
            for party in sorted(parties, key=lambda p: (GROUPS.index(p.group), p))
        }

    def borne_yuan(self, party: Party) -> float:
        return self.production_yuan.get(party, 0.0) + self.shed_yuan.get(party, 0.0)

    @property
    def markup(self) -> float | None:
        """Of all companies together."""
        whole = PriceLevel()
        for level in self.price_levels.values():
            whole = whole.plus(level)
        return whole.markup


COST_KEYS = ("production_cost_yuan", "outside_purchases_yuan", "shed_cost_yuan", "total_cost_yuan")


def shed_yuan(batch: Batch) -> dict[str, float]:
    """By province: load that was not served, at the price that the clearings put on it."""
    yuan_per_mw = batch.system.solver.shortage_yuan_per_mwh * batch.system.period_h
    found: dict[str, float] = defaultdict(float)
    for _, shortfall in outcome.final_shortfalls(batch):
        if shortfall.what == "shortage":
            found[shortfall.province] += shortfall.mw * yuan_per_mw
    return found


def summed(by_party: Mapping[Party, float], *fields: str) -> dict[tuple[str, ...], float]:
    """By the named fields. Naming `company` or `fuel` keeps only generators and storage."""
    sums: dict[tuple[str, ...], float] = defaultdict(float)
    for party, yuan in by_party.items():
        if party.company or not {"company", "fuel"} & set(fields):
            sums[tuple(getattr(party, field) for field in fields)] += yuan
    return dict(sums)


def gains_yuan(first: Mapping[Party, float], second: Mapping[Party, float]) -> dict[Party, float]:
    """The second's surplus less the first's. Empty if either is unknown."""
    parties = {**first, **second} if first and second else {}
    return {party: second.get(party, 0.0) - first.get(party, 0.0) for party in parties}


def _producer(production: Production) -> Party:
    group = STORAGE if production.fuel == STORAGE else GENERATORS
    return Party(group, production.province, production.company, production.fuel)


def _participants(system: System) -> dict[str, Party]:
    return {
        **{u.name: Party(GENERATORS, u.province, u.owner, u.fuel) for u in system.units},
        **{s.name: Party(STORAGE, s.province, s.name, STORAGE) for s in system.storages},
        **{c.name: Party(CONSUMERS, c.province) for c in system.consumers},
    }


def _holder(account: str, counterpart: Party | None, system: System) -> Party:
    """Of an account with a prefix. Levies count in the province that pays them."""
    prefix, _, rest = account.partition(":")
    group = _GROUP_OF_PREFIX.get(prefix, OTHERS)
    if group == GOVERNMENT and counterpart:
        return Party(group, counterpart.province)
    provincial = prefix not in ("link", "region") and any(p.name == rest for p in system.provinces)
    return Party(group, rest if provincial else "")
