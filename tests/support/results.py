"""A small log with figures that are easy to follow by hand, and names that mean harm.

Two provinces and two periods of 12 hours. WEST sells EAST 40 MW in period 1. In real time the
region moves 5 MW from COAL to GAS in period 2, and 3 MW of EAST's load is shed.
"""

import csv
from datetime import date, timedelta
from pathlib import Path

from tieline_shared.market.plans import plan_of
from tieline_shared.schema.assets import Consumer, Link, Unit
from tieline_shared.schema.base import SolveReport
from tieline_shared.schema.control import CallClosed, RunEnded, RunStarted, StageClosed, StageOpened
from tieline_shared.schema.events import Event, event_id
from tieline_shared.schema.ledger import DailyStatement, Entry, Position
from tieline_shared.schema.network import Bus, Network
from tieline_shared.schema.orders import Refusal
from tieline_shared.schema.plans import Block, Deal, Trade
from tieline_shared.schema.regional import ClearedCurve, D2Price, D2Result, NetworkCheck
from tieline_shared.schema.schedules import Congestion, Schedule, Shortfall, UnitSchedule
from tieline_shared.schema.stages import STAGES
from tieline_shared.schema.system import Province, System

WEST, EAST = "<b>西</b>", "</script><script>document.title='taken'</script>"
COAL, GAS, BUYER = "=1+1", "007", "NA"
LINE = '<img src="x.png" onerror="document.title=1">\x1b[2J'
FIRST_DAY = date(2025, 3, 1)

SYSTEM = System(
    periods=2,
    network=Network(buses=[Bus(name="1", province=WEST), Bus(name="2", province=EAST)]),
    provinces=[Province(name=WEST), Province(name=EAST)],
    units=[
        Unit(name=COAL, province=WEST, bus="1", max_mw=200),
        Unit(name=GAS, province=EAST, bus="2", max_mw=200, fuel="gas"),
    ],
    consumers=[Consumer(name=BUYER, province=EAST, kind="grid", load_share=1)],
    links=[Link(name="dc", from_node=WEST, to_node="far", from_bus="1", max_mw=9, loss_rate=0.1)],
)
DC = Block(name="dc-contract:dc", market="dc-contract", link_mw={"dc": [9, 0]})
D2 = Block(name="d2", market="d2", import_mw={WEST: [-40, 0], EAST: [40, 0]})
SOLVED = SolveReport(objective_yuan=1000, bound_yuan=999, gap=0.001)


def short(what, mw, province=EAST):
    return Shortfall(what=what, province=province, place="2", period=2, mw=mw)


def schedule(province, price, **fields):
    unit, bus, mw, imported = {
        WEST: (COAL, "1", [150, 100], [-40, 0]),
        EAST: (GAS, "2", [60, 200], [40, 0]),
    }[province]
    curves = ("dc_import_mw", "curtailed_mw", "spare_up_mw", "spare_down_mw")
    return Schedule(
        province=province,
        units={unit: UnitSchedule(on=[True, True], mw=mw)},
        load_mw=[100, 100] if province == WEST else [100, 300],
        import_mw=imported,
        price_yuan_per_mwh={bus: price},
        energy_price_yuan_per_mwh=price,
        uniform_price_yuan_per_mwh=price,
        solve=SOLVED,
        **dict.fromkeys(curves, (0, 0)) | fields,
    )


def _d2_clearing():
    def order(participant, province, side, price):
        prices = {"price_yuan_per_mwh": [[price], []], "landed_price_yuan_per_mwh": [[price], []]}
        sizes = {"offered_mw": [[50], []], "accepted_mw": [[40], []]}
        return ClearedCurve(
            participant=participant, province=province, side=side, **prices, **sizes
        )

    last = {"last_bid_yuan_per_mwh": 400, "last_offer_yuan_per_mwh": 300}
    result = D2Result(
        orders=[order(BUYER, EAST, "buy", 400), order(COAL, WEST, "sell", 300)],
        prices=[D2Price(period=1, price_yuan_per_mwh=350, traded_mw=40, **last), D2Price(period=2)],
        welfare_yuan=48_000,
        units={COAL: UnitSchedule(on=[True, False], mw=[150, -1e-14])},
        solve=SolveReport(objective_yuan=100, bound_yuan=98, gap=0.02),
    )
    deal = Deal(
        participant=BUYER, province=EAST, side="buy", mw=[40, 0], price_yuan_per_mwh=[350, 0]
    )
    refusal = Refusal(participant=LINE, side="sell", periods=[1, 2], rule="role", reason="it buys")
    return [refusal, result, Trade(block="d2", market="d2", deals=[deal]), plan_of([DC, D2])]


def day_payloads(east_price=400):
    """By stage."""
    bound = Congestion(element=LINE, period=2, flow_mw=9, limit_mw=9, shadow_price_yuan_per_mwh=7)
    entries = [
        Entry(item="energy", payer=BUYER, payee="clearing:spot", amount_fen=123_456_789_010),
        Entry(item="energy", payer="clearing:spot", payee=COAL, amount_fen=123_456_789_010),
    ]
    return {
        "national-plan": [plan_of([DC])],
        "d2-clearing": _d2_clearing(),
        "day-ahead": [
            schedule(WEST, [300, 200]),
            schedule(EAST, [east_price, 800], shortfalls=[short("up-reserve", 10)]),
        ],
        "real-time": [
            plan_of([DC, D2.model_copy(update={"executed_share": [0.75, 1.0]})]),
            schedule(WEST, [310, 210], congestion=[bound]),
            schedule(EAST, [410, 1500], shortfalls=[short("shortage", 8)]),
            NetworkCheck(
                redispatch_mw={COAL: [0, -5], GAS: [0, 5]}, shortfalls=[short("shortage", 3)]
            ),
        ],
        "daily-settlement": [
            DailyStatement(
                entries=entries,
                positions=[Position(participant=BUYER, province=EAST, side="consumer")],
                purchase_cost_fen={WEST: 10, EAST: 123_456_789_010},
            )
        ],
    }


def missed(step):
    return CallClosed(
        step=step, service="regional", outcome="missed", reason="dropped", fallback="It stands."
    )


def event(payload, stage=None, day=None):
    return Event(
        run="run",
        id=event_id(stage, day, payload),
        market_time=STAGES[stage or "national-plan"].window(day or FIRST_DAY)[0],
        stage=stage,
        day=day,
        producer="clock",
        payload=payload,
    )


def stage_events(stage, day, payloads):
    opened = StageOpened(deadline=STAGES[stage].window(day)[1])
    return [event(p, stage, day) for p in (opened, *payloads, StageClosed(status="complete"))]


def run_events(days=1, payloads=None, system=SYSTEM):
    payloads = payloads or day_payloads()
    start = RunStarted(
        scenario=EAST, fingerprint="", first_day=FIRST_DAY, days=days, stages=list(payloads)
    )
    held = [
        found
        for offset in range(days)
        for stage, published in payloads.items()
        for found in stage_events(stage, FIRST_DAY + timedelta(offset), published)
    ]
    held.sort(key=lambda found: found.market_time)
    return [event(start), event(system), *held, event(RunEnded(status="complete"))]


def write_log(folder: Path, events) -> Path:
    folder.mkdir(exist_ok=True)
    lines = "".join(found.model_dump_json() + "\n" for found in events)
    (folder / "events.jsonl").write_text(lines, encoding="utf-8")
    return folder


def read_rows(folder: Path, table: str, **wanted: str) -> list[dict[str, str]]:
    with (folder / f"{table}.csv").open(encoding="utf-8-sig", newline="") as file:
        return [row for row in csv.DictReader(file) if wanted.items() <= row.items()]
