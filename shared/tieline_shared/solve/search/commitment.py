"""Finding a commitment, and proving how near the best it is."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from math import inf

import numpy as np

from tieline_shared.array_types import Array, Mask
from tieline_shared.solve.passes import solve_lazily
from tieline_shared.solve.program import InfeasibleError, Program, SolveOutcome
from tieline_shared.solve.search import effort
from tieline_shared.solve.search.choices import WHOLE, Choices, fractional
from tieline_shared.solve.search.reduced_costs import ReducedCosts
from tieline_shared.solve.search.rounding import CapacityCuts
from tieline_shared.solve.search.tree import Tree
from tieline_shared.solve.time_limit import current_limit
from tieline_shared.tolerances import RELATIVE_ROUND_OFF

Bounds = tuple[Array, Array]

# Objectives that differ by this share are equal.
_SAME_OBJECTIVE = 1e-7
_GAP_ROUND_OFF = 1e-9
# With no more choices than this, the exact optimum takes almost no time.
_FEW_CHOICES = 50
# With no more choices than this, one plant can cost more than the gap, so rounding often fails.
_FEW_PLANTS_CHOICES = 400
# After this many solves in our tree, HiGHS's own search is quicker: it has stronger cuts.
_TREE_SOLVES = 40
# Cuts are added until a round of them closes less than this share of the gap.
_STALLED = 0.03
_CUT_ROUNDS = 8
# With no more choices than this, searching a part takes about as long as searching the whole.
_SOME_CHOICES = 1000
# A step of the dive rounds up every fraction that is at least this share of the largest one.
_CAREFUL_SHARE = 0.9
# A dive on a large problem aims no nearer than this gap. Later searches close the rest quicker.
_DIVE_GAP = 0.01
_NO_LIMIT = 2**31 - 1
_LEAN_NODES = 200
# A search of a part stops at this share of the gap, or after this many nodes.
_PART_GAP_SHARE, _PART_NODES = 0.75, 50


def commit(
    program: Program,
    choices: Choices,
    add_violated: Callable[[], bool],
    gap: float,
    hint: Array | None = None,
    max_nodes: int = _NO_LIMIT,
) -> SolveOutcome:
    """Minimise, and leave the program solved with the commitment fixed, ready to give prices.

    `hint` has a value for each of the choices' columns. Ever wider searches stop once one is within
    `gap` of a bound that holds for the whole problem, or at the time limit. With `max_nodes` at 0,
    the first commitment found is kept.
    """
    search = _Search(program, choices, add_violated, gap)
    search.relax(hint)
    for step in _steps(search, max_nodes):
        if search.proven() or search.out_of_time():
            break
        step()
        if not max_nodes and search.objective < inf:
            break
    return search.finish()


def _steps(search: "_Search", max_nodes: int) -> list[Callable[[], None]]:
    whole = partial(search.everything, effort.FROM_A_START, max_nodes)
    # Our own searches know only plants, and another solver is to do all of its search itself.
    if len(search.choices.others) or search.program.integer_solver != "highs":
        return [whole]
    steps: list[Callable[[], None]] = [search.dive]
    if search.gap and max_nodes and search.count <= _FEW_PLANTS_CHOICES:
        # The dive comes last, as it seldom proves the gap here. But it nearly always finds a start.
        steps = [search.tighten, partial(search.by_counts, min(max_nodes, _TREE_SOLVES)), *steps]
    if search.count > _SOME_CHOICES:
        return [*steps, search.tighten, search.near_periods, search.near_plants, whole]
    return [*steps, partial(search.everything, effort.LEAN, min(max_nodes, _LEAN_NODES)), whole]


class _Search:
    def __init__(
        self, program: Program, choices: Choices, add_violated: Callable[[], bool], gap: float
    ) -> None:
        self.program, self.choices, self.add_violated = program, choices, add_violated
        self.limit, self.time_limited = current_limit(), False
        self.columns = choices.columns
        self.plant = np.repeat(np.arange(len(choices.on)), [len(on) for on in choices.on])
        self.lower, self.upper = program.lower[self.columns], program.upper[self.columns]
        self.count = int((self.lower < self.upper).sum())
        self.gap = gap if self.count > _FEW_CHOICES else 0.0
        self.bound, self.objective = -inf, inf
        self.relaxed = self.best = self.lower
        self.root = program.basis()
        self.cuts: CapacityCuts | None = None
        self.reduced_costs: ReducedCosts | None = None

    def relax(self, hint: Array | None = None) -> None:
        """Solve the relaxation. Its bound may prove a `hint` before all its lazy rows are in."""
        program, unfinished = self.program, True
        while unfinished:
            self.bound = program.solve(relaxed=True).objective
            self.relaxed, unfinished = program.x[self.columns], self.add_violated()
            if hint is not None and fractional(self.relaxed).any():
                self.root = program.basis()
                self.consider(hint)
                if self.proven():
                    return
                self._back_to_root()
                hint, unfinished = None, True
        self.root = program.basis()
        if not fractional(self.relaxed).any():
            self.objective, self.best = self.bound, np.round(self.relaxed)
            return
        self.reduced_costs = ReducedCosts(program, self.bound)
        if self.objective == inf:
            self.best = np.round(self.relaxed)

    def _back_to_root(self) -> None:
        self.program.set_bounds(self.columns, self.lower, self.upper)
        self.program.resume(self.root)

    def tighten(self) -> None:
        self._back_to_root()
        self.relax()
        self.cuts = CapacityCuts(self.program, *self.choices.capacity_needs())
        for _ in range(_CUT_ROUNDS):
            before = self.bound
            if self.proven() or not self.cuts.add_violated():
                return
            self.relax()
            if self.bound - before < _STALLED * self.gap * abs(before):
                return

    def by_counts(self, most_solves: int) -> None:
        tree = Tree(self.program, self.choices, self.add_violated, self.gap)
        bound = tree.search(
            self.bound, self.objective, lambda done: done < most_solves and not self.out_of_time()
        )
        if tree.best is not None:
            self.objective, self.best = tree.objective, tree.best
        if bound == inf:
            raise InfeasibleError("no solution meets every constraint")
        self.bound = max(self.bound, bound)

    def proven(self) -> bool:
        return (
            self.objective < inf
            and SolveOutcome(self.objective, self.bound).gap <= self.gap + _GAP_ROUND_OFF
        )

    def out_of_time(self) -> bool:
        self.time_limited |= not self.limit.search_left_s
        return self.time_limited

    def finish(self) -> SolveOutcome:
        if self.cuts:
            self.cuts.release()
        if self.time_limited and self.objective == inf:
            self._round_up((self.lower, self.upper), self.relaxed)
            if self.objective == inf:
                raise self.limit.error()
        objective = self._evaluate(self.best) if len(self.columns) else self.objective
        outcome = SolveOutcome(objective, min(self.bound, objective), self.time_limited)
        if self.time_limited:
            self.limit.note_stop(outcome.gap)
        return outcome

    def consider(self, on: Array | None) -> None:
        if on is None:
            return
        on = np.clip(np.round(on), self.lower, self.upper)
        try:
            objective = self._evaluate(on)
        except InfeasibleError:
            return
        if objective < self.objective:
            self.objective, self.best = objective, on

    def dive(self) -> None:
        """Round the largest fractions of `on` up, or down where that is much cheaper.

        Steps grow while they add almost no cost. Otherwise many small plants need hundreds of them.
        """
        bounds, on, objective = (self.lower, self.upper), self.relaxed, self.bound
        gap = _DIVE_GAP if self.count > _SOME_CHOICES and self.gap < _DIVE_GAP / 2 else self.gap
        allowance, share = gap * abs(self.bound) / 4, _CAREFUL_SHARE
        while (split := fractional(on)).any():
            if self.out_of_time():
                self._round_up(bounds, on)
                return
            fraction = np.where(split, on, 0)
            most = fraction >= share * fraction.max()
            # In a large step what is on stays on, or the fraction only moves to the next plant.
            kept = (on > 1 - WHOLE) & (share < _CAREFUL_SHARE / 4)
            tries = [self._rounded(bounds, most | kept, 1)]
            cost = tries[0][0] - objective
            if share < _CAREFUL_SHARE and cost > allowance / 2:
                share = _CAREFUL_SHARE
                continue
            share = share / 2 if cost < allowance / 100 else _CAREFUL_SHARE
            if cost > allowance:
                one = most & (self.plant == self.plant[fraction.argmax()])
                tries = tries if (one == most).all() else [self._rounded(bounds, one, 1)]
                tries.append(self._rounded(bounds, one, 0))
            objective, bounds, on = min(tries, key=lambda tried: tried[0])
            if objective >= self.objective:
                return
        self.consider(on)

    def _round_up(self, bounds: Bounds, on: Array) -> None:
        """The quickest end to a dive: whatever is partly on is on."""
        while fractional(on).any():
            objective, bounds, on = self._rounded(bounds, on > WHOLE, 1)
            if objective >= self.objective:
                return
        self.consider(on)

    def _rounded(self, bounds: Bounds, chosen: Mask, value: int) -> tuple[float, Bounds, Array]:
        bounds = np.where(chosen, value, bounds[0]), np.where(chosen, value, bounds[1])
        self.program.set_bounds(self.columns, *bounds)
        try:
            objective = solve_lazily(self.program, self.add_violated)
        except InfeasibleError:
            objective = inf
        return objective, bounds, self.program.x[self.columns]

    def near_periods(self) -> None:
        """Search the choices on which the relaxation and the best commitment differ."""
        self._restricted(abs(self.relaxed - self.best) > WHOLE)

    def near_plants(self) -> None:
        """Search the whole day of each plant that is not plainly always on or always off."""
        differs = abs(self.relaxed - self.best) > WHOLE
        changes = np.append(False, (np.diff(self.best) != 0) & (np.diff(self.plant) == 0))
        self._restricted(np.isin(self.plant, self.plant[differs | changes]))

    def _restricted(self, free: Mask) -> None:
        """Search only the `free` choices. The bound of that search says nothing of the whole."""
        lower, upper = (np.where(free, bound, self.best) for bound in (self.lower, self.upper))
        self.program.set_options(**effort.FROM_A_START)
        try:
            self._branch(lower, upper, _PART_GAP_SHARE * self.gap, _PART_NODES)
        except InfeasibleError:
            return

    def everything(self, options: effort.Options, max_nodes: int) -> None:
        """Search the whole problem, again whenever its answer breaks a lazy row."""
        self.program.set_options(**(options if self.objective < inf else effort.THOROUGH))
        while True:
            rows = len(self.program.row_lower)
            nodes = max_nodes if self.objective < inf else _NO_LIMIT
            found = self._branch(self.lower, self.upper, self.gap, nodes)
            self.bound = max(self.bound, found.bound)
            if self.proven() or (
                self.objective <= found.objective + _SAME_OBJECTIVE * abs(found.objective)
            ):
                return
            if self.time_limited or len(self.program.row_lower) == rows:
                return

    def _branch(self, lower: Array, upper: Array, gap: float, max_nodes: int) -> SolveOutcome:
        program, start = self.program, None
        if self.objective < inf:
            self._evaluate(self.best)
            start = program.x
        program.set_bounds(self.columns, lower, upper)
        # The objective at which the gap is proven. The last term avoids a division by zero.
        divisor = 1 - np.sign(self.bound) * self.gap + RELATIVE_ROUND_OFF
        enough = self.bound + self.gap * abs(self.bound) / divisor
        program.set_options(objective_target=float(enough), mip_max_nodes=max_nodes)
        try:
            found = self._narrowed_search(gap, start)
        finally:
            program.set_options(objective_target=-inf, mip_max_nodes=_NO_LIMIT)
        self.time_limited |= found is None or found.time_limited
        if found is None:
            return SolveOutcome(inf, -inf)
        self.consider(program.x[self.columns])
        return found

    def _narrowed_search(self, gap: float, start: Array | None) -> SolveOutcome | None:
        """It leaves out the choices that cannot improve on the best commitment by the gap."""
        if start is None or self.reduced_costs is None:
            return self.program.search(gap, start=start)
        proof = self.objective - self.gap * max(abs(self.objective), 1)
        with self.reduced_costs.fixed(start, proof) as least_left_out:
            found = self.program.search(gap, start=start)
        return found and replace(found, bound=min(found.bound, least_left_out))

    def _evaluate(self, on: Array) -> float:
        self.program.set_bounds(self.columns, on, on)
        return solve_lazily(self.program, self.add_violated)
