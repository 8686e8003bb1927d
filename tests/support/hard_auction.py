"""An order book whose optimum takes hours to prove: whole orders must add up to the same MWh."""

import random

from tieline_shared.schema.monthly_inputs import MonthlyOrder


def hard_orders():
    """One pair is divisible and earns 100 yuan on each of 1,000 MWh, whatever else trades."""
    rng = random.Random(1)
    sizes = [(1000, 0)] * 2 + [(rng.randrange(10**8, 10**9), 1) for _ in range(60)]
    return [
        MonthlyOrder(
            participant=f"p{i}",
            province="A",
            side=("buy", "sell")[i % 2],
            mwh=mwh,
            price_yuan_per_mwh=(400, 300)[i % 2],
            min_accept=share,
        )
        for i, (mwh, share) in enumerate(sizes)
    ]


def write_hard_orders(path):
    rows = [
        f"{o.participant},A,{o.side},{o.mwh},{o.price_yuan_per_mwh},{o.min_accept}"
        for o in hard_orders()
    ]
    path.write_text("\n".join(["participant,province,side,mwh,price,min_accept", *rows]))
    return path
