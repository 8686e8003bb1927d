from dataclasses import replace

import pytest

from tieline.papers.deviation import TABLE_3, TABLE_4, fees_wan_yuan
from tieline.settlement.monthly.balancing import PlantMonth, balance, service_price
from tieline_shared.schema.monthly_inputs import Plant

HEADER = "participant,contract_mwh,actual_mwh\n"
# Contracts of 1,000 MWh, and then one of nothing.
ACTUALS = (900, 985, 1000, 1050, 1099, 1100, 1200)
USERS = HEADER + "".join(f"u{mwh},1000,{mwh}\n" for mwh in ACTUALS) + "none,0,10\n"
PRICES = (
    *("--spread", -50, "--contract-price", 400, "--benchmark-price", 300),
    *("--up-price", 20, "--down-price", 100, "--alpha", 0.5),
)


@pytest.mark.parametrize(
    ("rule", "fees"),
    [
        ("shandong", [80 * 100, 0, 0, 0, 39 * 20, 40 * 20, 140 * 20, 10 * 20]),
        ("guangdong", [6000, 0, 0, 1000, 5900, 6000, 16_000, 1000]),
        ("jiangsu", [70 * 30, 0, 0, 20 * 30, 69 * 30, 100 * 30, 3000 + 100 * 60, 600]),
        ("jiangsu-continuous", [2100, 0, 0, 600, 2070, 2100, 2100 + 6000, 600]),
        # Half of the energy against the whole contract: 1,000 − 450 − 40 = 510, and so on.
        ("A", [51_000, 46_750, 46_000, 43_500, 41_050, 41_000, 36_000, 500]),
        ("B1", [3000, 0, 0, 500, 2950, 3000, 8000, 500]),
        ("B2", [6000, 0, 0, 1000, 5900, 6000, 16_000, 1000]),
        ("B3", [8000, 0, 0, 3000, 7900, 8000, 18_000, 1000]),
        ("C", [80 * 100, 0, 0, 50 * 70, 99 * 70, 100 * 70, 200 * 70, 700]),
    ],
)
def test_each_rule_by_hand(command, rule, fees):
    result = command.json("assess", command.file("u.csv", USERS), "--rule", rule, *PRICES)
    assert list(result["fees"].values()) == fees
    assert result["total_yuan"] == sum(fees)


@pytest.mark.parametrize(
    ("stage", "mean", "deviation"),
    list(
        zip(
            [*TABLE_3, *TABLE_4[1:]],
            [301, 402, 502, 502, 1005, 2146, 2547, 327, 421, 828, 1028],
            [15, 20, 25, 25, 51, 84, 88, 19, 31, 40, 60],
            strict=True,
        )
    ),
)
def test_seeded_draws_match_the_expected_means(stage, mean, deviation):
    totals = fees_wan_yuan(stage).sum(axis=1)
    # Three standard errors of 10,000 draws, and the reference's rounding.
    assert totals.mean() == pytest.approx(mean, abs=0.5 + 0.03 * deviation)
    assert totals.std() == pytest.approx(deviation, rel=0.06)
    assert abs(stage.fee - mean) < 3 * deviation


def test_a_rule_of_ones_own(command):
    tiers = "side,start,end,basis,factor\nexcess,0.05,0.1,yuan,10\nexcess,0.1,,benchmark,0.5\n"
    flags = "--tiers", command.file("t.csv", tiers), "--benchmark-price", 300
    fees = command.json("assess", command.file("u.csv", USERS), *flags)["fees"]
    assert (fees["u900"], fees["u1200"]) == (0, 50 * 10 + 100 * 150)
    command.file("t.csv", "side,start,end,basis\nexcess,0.1,0.05,yuan\n")
    assert "row 2, column end" in command.error("assess", command.folder / "u.csv", *flags)


def test_nobody_to_assess(command):
    users = command.file("u.csv", HEADER)
    assert command.json("assess", users, "--rule", "C", *PRICES) == {"fees": {}, "total_yuan": 0}


@pytest.mark.parametrize(
    ("rows", "flags", "message"),
    [
        ("a,-1,5", ["B1", "--spread", 1], "row 2, column contract_mwh"),
        ("a,1,", ["B1", "--spread", 1], "row 2, column actual_mwh"),
        ("a,1,1\na,2,2", ["B1", "--spread", 1], "row 3, column participant"),
        ("a,1,1", ["A", "--spread", 1], "rule A needs --alpha"),
        ("a,1,1", ["A", "--spread", 1, "--alpha", 0], "--alpha"),
        ("a,1,1", ["shandong", "--down-price", 1], "needs --contract-price"),
        ("a,1,1", ["jiangsu", "--benchmark-price", -1], "--benchmark-price"),
        ("a,1,1", ["B1", "--spread", "inf"], "--spread"),
        ("a,1,1", ["hubei"], "invalid choice"),
    ],
)
def test_bad_input(command, rows, flags, message):
    assert message in command.error(
        "assess", command.file("u.csv", HEADER + rows), "--rule", *flags
    )


def plant(name, contract, base, actual, up_price, down_price):
    listed = Plant(
        unit=name,
        base_mwh=base,
        up_mwh=30,
        up_price_yuan_per_mwh=up_price,
        down_mwh=30,
        down_price_yuan_per_mwh=down_price,
    )
    return PlantMonth(listed, contract, actual)


# Each plans 200 MWh, and together they ran at 110% of that.
PLANTS = [plant("a", 100, 100, 260, 10, 90), plant("b", 200, 0, 180, 30, 50)]


@pytest.mark.parametrize(
    ("method", "deviation", "adjustments", "payments", "carried"),
    [
        ("rolling", 45, [0, 0], [0, 0], [-60, 0]),
        ("proportional", 45, [15, 30], [0, 0], [-40, 40]),
        # Only a rose, by more than the 30 MWh that it listed. Only b fell, by 20.
        ("pre-listed", 45, [30, 0], [300, 0], [0, 0]),
        ("pre-listed", 25, [25, 0], [250, 0], [0, 0]),
        ("pre-listed", -45, [0, -20], [0, 1000], [0, 0]),
        ("pre-listed", 0, [0, 0], [0, 0], [0, 0]),
        ("pre-listed+rolling", 45, [30, 0], [300, 0], [-30, 0]),
        ("pre-listed+proportional", 45, [30, 0], [300, 0], [-10, 40]),
    ],
)
def test_balancing_by_hand(method, deviation, adjustments, payments, carried):
    found = [
        (b.adjustment_mwh, b.payment_yuan, b.carried_out_mwh)
        for b in balance(method, deviation, PLANTS)
    ]
    assert found == list(zip(adjustments, payments, carried, strict=True))


BOTH_ROSE = [plant("a", 100, 100, 260, 10, 90), plant("b", 200, 0, 240, 30, 50)]


@pytest.mark.parametrize(("deviation", "adjustments"), [(45, [30, 15]), (100, [30, 30])])
def test_of_those_that_delivered_the_cheapest_is_taken_first(deviation, adjustments):
    assert [b.adjustment_mwh for b in balance("pre-listed", deviation, BOTH_ROSE)] == adjustments


def test_an_outage_or_a_month_without_output_is_no_service():
    idle, failed = plant("idle", 200, 0, 0, 10, 10), plant("failed", 200, 0, 90, 10, 10)
    failed = replace(failed, plant=failed.plant.model_copy(update={"in_service_share": 0.5}))
    # Half the plan was lost to the outage, and 10 MWh more were held back.
    assert [b.adjustment_mwh for b in balance("pre-listed", -45, [idle, failed])] == [0, -10]


def test_service_prices_are_means_of_what_was_called_or_else_listed():
    balances = balance("pre-listed", 45, BOTH_ROSE)
    assert service_price(True, BOTH_ROSE, balances) == pytest.approx(750 / 45)
    assert service_price(False, BOTH_ROSE, balances) == 70


def test_equal_listed_prices_share_pro_rata():
    twins = [plant(name, 100, 0, 150, 10, 10) for name in "ab"]
    assert [b.adjustment_mwh for b in balance("pre-listed", 20, twins)] == [10, 10]
