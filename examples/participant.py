"""A participant's own program, with only a Redis client and JSON. See docs/participants.md.

    url=$(tieline access G1 --redis redis://:PASSWORD@127.0.0.1:6379)
    python examples/participant.py "$url" &
    tieline run three-provinces --redis redis://:PASSWORD@127.0.0.1:6379 --participant G1

It bids as the default strategies do, for a unit or for a consumer. Change the five functions at the
top to make it yours.
"""

import json
import os
import sys
import time
from collections import defaultdict

import redis

# (price, MW or MWh), in the order in which they are taken.
Steps = list[tuple[float, float]]


def monthly_offers(view: dict) -> Steps:
    """Its cheapest unsold MW, at their cost or at the expected spot price if that is more."""
    unit, offer, (lowest, highest) = view["unit"], view["offer"], view["band_yuan_per_mwh"]
    offered_mw, sold_mw = (
        view[share] * unit["max_mw"] for share in ("offer_share", "signed_share")
    )
    if unit["fuel"] in ("wind", "solar") or not offered_mw:
        return []
    hours = view["hours"] * view["available_mw"] / unit["max_mw"]
    no_load_yuan_per_mwh = offer["no_load_yuan_per_h"] / (sold_mw + offered_mw)
    lots: dict[float, float] = defaultdict(float)
    for price, mw in part_of(offer_steps(view), sold_mw, offered_mw):
        cost = round(price + no_load_yuan_per_mwh, 2)
        lots[max(cost, view["expected_price_yuan_per_mwh"], lowest)] += mw * hours
    return [(price, mwh) for price, mwh in lots.items() if price <= highest]


def spot_offer(view: dict) -> dict:
    return view["offer"]


def d2_offers(view: dict) -> list[Steps]:
    """What each MW costs to export, plus the premium."""
    costs = view["export_cost"]
    if view["unit"]["dispatch"] == "region":
        # It sells on top of its plan, at the prices of its own offer.
        steps, share = offer_steps(view), view["spare_share"]
        periods = zip(view["available_mw"], view["spare_mw"], strict=True)
        costs = [
            part_of(steps, max_mw - spare_mw, spare_mw * share) for max_mw, spare_mw in periods
        ]
    return [five_steps(dearer(steps, view["premium_yuan_per_mwh"])) for steps in costs]


def monthly_bids(view: dict) -> Steps:
    if view["consumer"]["kind"] == "grid":
        return []
    return [(view["bid_price_yuan_per_mwh"], view["wanted_mwh"])]


def d2_bids(view: dict) -> list[Steps]:
    """What each MW saves at home, plus the premium."""
    rule = view["consumer"]["bid_rule"]
    premium = rule["premium_yuan_per_mwh"] if rule else 0
    return [dearer(steps, premium) for steps in view["avoided_cost"]]


def dearer(steps: Steps, premium: float) -> Steps:
    return [(price + premium, mw) for price, mw in steps]


def offer_steps(view: dict) -> Steps:
    """The unit's offer, with its last segment ending exactly at its maximum."""
    segments, max_mw = view["offer"]["segments"], view["unit"]["max_mw"]
    steps, bottom_mw = [], 0.0
    for segment in segments:
        top_mw = max_mw if segment is segments[-1] else min(bottom_mw + segment["mw"], max_mw)
        steps.append((segment["price_yuan_per_mwh"], top_mw - bottom_mw))
        bottom_mw = top_mw
    return steps


def part_of(steps: Steps, skipped_mw: float, wanted_mw: float) -> Steps:
    part = []
    for price, width_mw in steps:
        left_mw = width_mw - max(skipped_mw, 0)
        skipped_mw -= width_mw
        if left_mw > 0 and wanted_mw > 0:
            part.append((price, min(left_mw, wanted_mw)))
            wanted_mw -= left_mw
    return part


def five_steps(steps: Steps) -> Steps:
    """An order has at most five steps. More become five of equal width, at their mean prices."""
    by_price: dict[float, float] = defaultdict(float)
    for price, mw in steps:
        if mw > 0:
            by_price[price] += mw
    steps = list(by_price.items())
    if len(steps) <= 5:
        return steps
    width_mw = sum(by_price.values()) / 5
    parts = (part_of(steps, n * width_mw, width_mw) for n in range(5))
    return [(round(sum(p * mw for p, mw in part) / width_mw, 6), width_mw) for part in parts]


STRATEGY = {f.__name__: f for f in (monthly_offers, spot_offer, d2_offers, monthly_bids, d2_bids)}


def serve(client: redis.Redis, receipts_seen: set[str]) -> None:
    """Answers requests until none has come for a while."""
    # Its two streams are named after its Redis user.
    user = client.connection_pool.connection_kwargs["username"]
    # Closed requests leave the stream. So reading from its start repeats only what is still owed.
    read_up_to = "0"
    while found := client.xread({f"{user}:views": read_up_to}, block=1000):
        for read_up_to, fields in found[0][1]:
            message = json.loads(fields["json"])
            if message["kind"] == "request":
                client.xadd(f"{user}:orders", {"json": answer(message)}, maxlen=100)
            elif message["kind"] == "receipt" and read_up_to not in receipts_seen:
                receipts_seen.add(read_up_to)
                print(message["request"], "accepted" if message["accepted"] else message["reason"])


def answer(request: dict) -> str:
    order = STRATEGY[request["wants"]](request["view"])
    return json.dumps(
        {"request": request["id"], "participant": request["participant"], "order": order}
    )


def main(url: str) -> None:
    receipts_seen: set[str] = set()
    while True:
        # A primary that has been replaced can still be read, and just stays quiet. So connect anew
        # after every quiet spell, and not only after an error.
        with redis.Redis.from_url(url, decode_responses=True, socket_timeout=3) as client:
            try:
                serve(client, receipts_seen)
            except redis.RedisError as error:
                print(f"waiting for Redis: {error}", file=sys.stderr)
                time.sleep(0.5)


if __name__ == "__main__":
    main(sys.argv[1] if len(sys.argv) > 1 else os.environ["TIELINE_REDIS_URL"])
