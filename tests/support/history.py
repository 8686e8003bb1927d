"""Made-up histories for backtests."""

import csv
from datetime import date, timedelta

import numpy as np

FIRST_DAY = date(2026, 3, 1)
# (MW of bidding space up to which it holds, price)
STEPS = ((2000, 40), (3500, 210), (4500, 285), (5500, 330), (6300, 420), (np.inf, 690))


def day(number):
    return FIRST_DAY + timedelta(number)


def stack_price(space_mw):
    tops_mw, prices = np.array(STEPS).T
    return prices[np.searchsorted(tops_mw, space_mw)]


def made_up(days=12, periods=24, seed=0, noise=0.0, actuals=False):
    """By series: an array by day and period. Prices follow `STEPS`."""
    rng, hour = np.random.default_rng(seed), (np.arange(periods) + 0.5) * 24 / periods
    size = (days, periods)
    series = {
        "load": 6500 - 1500 * np.cos(hour / 24 * 2 * np.pi) + rng.normal(0, 300, size),
        "wind": rng.uniform(0, 2000, (days, 1)) + rng.uniform(0, 600, size),
        "solar": rng.uniform(1000, 4000, (days, 1)) * np.maximum(np.sin((hour - 6) / 3.8), 0),
        "imports": rng.uniform(-700, 700, size),
        "fixed": rng.uniform(200, 400, size),
        "storage": np.broadcast_to(300 * np.cos(hour / 24 * 2 * np.pi), size),
    }
    series = {name: mw.round(1) for name, mw in series.items()}
    space_mw = 2 * series["load"] - sum(series.values())
    table = {"price": (stack_price(space_mw) + rng.normal(0, noise, size)).round(2), **series}
    if actuals:
        real = {n: (series[n] * rng.uniform(0.9, 1.1, size)).round(1) for n in list(series)[:5]}
        space_mw = 2 * real["load"] - sum(real.values()) - series["storage"]
        table["real_time_price"] = (stack_price(space_mw) + rng.normal(0, noise, size)).round(2)
        table |= {f"{name}_actual": mw for name, mw in real.items()}
    return table


def write_long(path, table, without=(), first=0, encoding="utf-8"):
    """`without` are the numbers of days to leave out. NaN is a blank cell."""
    with path.open("w", encoding=encoding, newline="") as file:
        writer = csv.writer(file)
        writer.writerow(["day", "period", *table])
        for number, rows in enumerate(np.stack(list(table.values()), axis=-1).tolist(), first):
            for period, values in enumerate(rows, 1) if number not in without else ():
                writer.writerow([day(number), period, *("" if v != v else v for v in values)])
    return path


def read_rows(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def column(rows, name):
    return [float(row[name]) for row in rows if row[name]]
