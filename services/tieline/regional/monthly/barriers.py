"""Who loses by a regional market, and the transfers that compensate them (eq. 11 to 18).

The paper's equations 12, 17 and 18 disagree in sign. These follow its tables.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

from tieline_shared.errors import InputError
from tieline_shared.market.sharing import pro_rata
from tieline_shared.schema.monthly import Barriers, ProvinceBarrier, Transfer
from tieline_shared.tolerances import rounded

Group = tuple[str, Literal["generators", "users"]]

# Published tables round their energy, so generation and consumption may differ by this share.
_IMBALANCE = 1e-3


@dataclass(frozen=True)
class ProvinceTrade:
    """One province's side of a cleared regional market, for `measure_barriers`.

    Attributes:
        benchmark_price: Its coal benchmark price, in yuan/MWh.
        cost: Its generators' cost, in yuan/MWh.
        baseline_mwh: What its generators would sell in a provincial market.
        generation_mwh: What they sell in the regional market.
        consumption_mwh: What its users buy in the regional market.
    """

    benchmark_price: float
    cost: float
    baseline_mwh: float
    generation_mwh: float
    consumption_mwh: float

    @property
    def import_mwh(self) -> float:
        return rounded(self.consumption_mwh - self.generation_mwh)

    def home_price(self, band: float) -> float:
        """The price in a provincial market, in yuan/MWh: the top of its band."""
        return (1 + band) * self.benchmark_price

    def generator_gain(self, price: float, band: float) -> float:
        """Profit in the regional market less profit at home (eq. 12)."""
        at_home = (self.home_price(band) - self.cost) * self.baseline_mwh
        return (price - self.cost) * self.generation_mwh - at_home

    def user_saving(self, price: float, wheeling: float, band: float) -> float:
        """The bill at home less the bill in the regional market (eq. 13 to 15)."""
        saved = (self.home_price(band) - price) * self.consumption_mwh
        return saved - wheeling * max(self.import_mwh, 0)


@dataclass(frozen=True)
class ProvinceGains:
    """What a province's two groups trade in the regional market, and gain, before any transfer."""

    generation_mwh: float
    consumption_mwh: float
    generator_price: float
    user_price: float
    generator_gain_yuan: float
    user_saving_yuan: float

    @property
    def import_mwh(self) -> float:
        return rounded(self.consumption_mwh - self.generation_mwh)


def measure_barriers(
    provinces: Mapping[str, ProvinceTrade], price: float, wheeling: float, band: float
) -> Barriers:
    """Find who gains and loses by a regional market, and the transfers that compensate the losers.

    Args:
        provinces: Each province's trade, by name.
        price: The regional clearing price, in yuan/MWh.
        wheeling: The fee on a province's net import, in yuan/MWh.
        band: The share by which a provincial market's price lies above the benchmark.

    Returns:
        The net benefit, each province's gains before and after the transfers, and the transfers,
        in yuan. If the net benefit is negative, there are no transfers.

    Raises:
        InputError: Total generation and total consumption differ by more than 0.1%.
    """
    _check_balance(provinces)
    gains = {name: _gains(trade, price, wheeling, band) for name, trade in provinces.items()}
    return share_gains(gains, wheeling)


def _gains(trade: ProvinceTrade, price: float, wheeling: float, band: float) -> ProvinceGains:
    saving_yuan, mwh = trade.user_saving(price, wheeling, band), trade.consumption_mwh
    return ProvinceGains(
        generation_mwh=trade.generation_mwh,
        consumption_mwh=mwh,
        generator_price=price,
        user_price=trade.home_price(band) - saving_yuan / mwh if mwh else price,
        generator_gain_yuan=trade.generator_gain(price, band),
        user_saving_yuan=saving_yuan,
    )


def share_gains(provinces: Mapping[str, ProvinceGains], wheeling: float) -> Barriers:
    """Makes every loser whole, and shares the net benefit."""
    gains: dict[Group, float] = {}
    for name, province in provinces.items():
        gains[name, "generators"] = province.generator_gain_yuan
        gains[name, "users"] = province.user_saving_yuan
    net_yuan = rounded(math.fsum(gains.values()))
    final = _share_benefit(provinces, net_yuan) if net_yuan >= 0 else gains
    imports_mwh = math.fsum(max(trade.import_mwh, 0) for trade in provinces.values())
    return Barriers(
        net_benefit_yuan=net_yuan,
        wheeling_revenue_yuan=rounded(wheeling * imports_mwh),
        pareto_improvement=net_yuan >= 0,
        provinces={
            name: _settled(province, final[name, "generators"], final[name, "users"])
            for name, province in provinces.items()
        },
        transfers=_transfers({group: final[group] - gains[group] for group in gains}),
    )


def _check_balance(provinces: Mapping[str, ProvinceTrade]) -> None:
    generation = math.fsum(trade.generation_mwh for trade in provinces.values())
    consumption = math.fsum(trade.consumption_mwh for trade in provinces.values())
    if abs(generation - consumption) > _IMBALANCE * max(generation, consumption):
        raise InputError(
            f"generation totals {generation:,.10g} MWh and consumption {consumption:,.10g} MWh, "
            "but a cleared market sells what it buys"
        )


def _share_benefit(provinces: Mapping[str, ProvinceGains], net_yuan: float) -> dict[Group, float]:
    """Half to exporters' generators, half to importers' users; with no trade, by own energy."""
    trades, half_yuan = provinces.values(), net_yuan / 2
    exports, imports = ([max(sign * t.import_mwh, 0) for t in trades] for sign in (-1, 1))
    generators = pro_rata(half_yuan, exports, [t.generation_mwh for t in trades])
    users = pro_rata(half_yuan, imports, [t.consumption_mwh for t in trades])
    final: dict[Group, float] = {}
    for name, *parts_yuan in zip(provinces, generators, users, strict=True):
        final[name, "generators"], final[name, "users"] = parts_yuan
    return final


def _settled(province: ProvinceGains, generators_yuan: float, users_yuan: float) -> ProvinceBarrier:
    """The amounts are the two groups' final gains."""
    generator_price = user_price = None
    if province.generation_mwh:
        received = generators_yuan - province.generator_gain_yuan
        generator_price = rounded(province.generator_price + received / province.generation_mwh)
    if province.consumption_mwh:
        received = users_yuan - province.user_saving_yuan
        user_price = rounded(province.user_price - received / province.consumption_mwh)
    return ProvinceBarrier(
        import_mwh=province.import_mwh,
        generator_gain_yuan=rounded(province.generator_gain_yuan),
        user_saving_yuan=rounded(province.user_saving_yuan),
        final_generator_gain_yuan=rounded(generators_yuan),
        final_user_saving_yuan=rounded(users_yuan),
        generator_price_yuan_per_mwh=generator_price,
        user_price_yuan_per_mwh=user_price,
    )


def _transfers(due_yuan: Mapping[Group, float]) -> list[Transfer]:
    """Each province settles within itself first, and the rest crosses borders pro rata."""
    due = dict(due_yuan)
    paid: list[tuple[Group, Group, float]] = []
    for name in dict.fromkeys(name for name, _ in due):
        pair: list[Group] = [(name, "generators"), (name, "users")]
        payer, payee = sorted(pair, key=due.__getitem__)
        if (yuan := min(-due[payer], due[payee])) > 0:
            paid.append((payer, payee, yuan))
            due[payer] += yuan
            due[payee] -= yuan
    owed_yuan = math.fsum(yuan for yuan in due.values() if yuan > 0)
    paid += [
        (payer, payee, -due[payer] * due[payee] / owed_yuan)
        for payer in due
        for payee in due
        if due[payer] < 0 < due[payee]
    ]
    return [
        Transfer(
            payer_province=payer_province,
            payer=payer,
            payee_province=payee_province,
            payee=payee,
            amount_yuan=rounded(yuan),
        )
        for (payer_province, payer), (payee_province, payee), yuan in paid
        if rounded(yuan)
    ]
