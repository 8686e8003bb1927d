"""Checks that the prices of slack under [solver] are in order."""

from itertools import pairwise

from tieline.scenario.sources import Sources


def check_penalties(sources: Sources) -> None:
    solver = sources.settings.solver
    where = ("solver", "reserve_steps")
    for before, step in pairwise(solver.reserve_steps):
        if step.up_to_share <= before.up_to_share:
            cause = f"up_to_share must rise: {step.up_to_share:g} follows {before.up_to_share:g}"
            sources.setting_problem(where, cause)
    prices = [step.price_yuan_per_mwh for step in solver.reserve_steps]
    for lower, higher in pairwise([*prices, solver.reserve_shortfall_yuan_per_mwh]):
        if higher < lower:
            cause = (
                f"the prices must rise to reserve_shortfall_yuan_per_mwh, but {higher:g} "
                f"follows {lower:g}"
            )
            sources.setting_problem(where, cause)
    for key, price in solver.pricing:
        if price is not None and price > getattr(solver, key):
            cause = f"is above solver.{key}, {getattr(solver, key):g}, which schedules the units"
            sources.setting_problem(("solver", "pricing", key), cause)
