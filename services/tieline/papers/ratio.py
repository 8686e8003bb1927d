"""Zhang, Hu, Qian and Hu: the free trading ratio."""

from pathlib import Path

from tieline.cases.ac_ratio import free_trading
from tieline.files.matpower.case import read_case
from tieline.papers.figures import Figure, Progress, Section, side_by_side

CASE = Path(__file__).with_name("ieee30.m")
SHARES = (200, 20, 20, 10, 0, 0)

_NAMES = [*(f"unit at bus {bus}, MW" for bus in (1, 2, 5, 8, 11, 13)), "loss, MW", "cost, $/h"]
# Tables 2 to 4, by ratio.
_PUBLISHED = {
    0.8821: (212.23, 36.23, 29.35, 12.94, 4.4, 0.0, 11.75, 8906.46),
    0.936: (212.35, 36.22, 29.32, 12.91, 4.36, 0.0, 11.76, 8906.43),
    1: (226.72, 35.59, 22.96, 11.334, 0.0, 0.0, 13.21, 8916.9),
}
_DIFFER = (
    "The paper prints unit 1's quadratic cost as 0.038 but computed with 0.0384319754, which we "
    "use. It adds up its loss and cost from dispatch rounded to 0.01 MW, which moves the cost by "
    "up to 0.4. At 0.936 no floor binds yet, so the dispatch is that of 0.8821; the paper's extra "
    "0.1 MW is the noise of an interior-point solver beside a bound, and we solve more tightly. "
    "The case has no ratings: the paper calls line 1-2 congested at 150 MW, which it nearly "
    "reaches."
)


def reproduce(_: Progress) -> list[Section]:
    case = read_case(CASE)
    results = {ratio: free_trading(case, SHARES, ratio) for ratio in _PUBLISHED}
    figures = [Figure("Best ratio", 0.936, results[1].best_ratio)]
    for ratio, published in _PUBLISHED.items():
        solved = results[ratio].at_ratio
        ours = [*solved.dispatch_mw, solved.loss_mw, solved.cost]
        figures += side_by_side([f"Ratio {ratio}: {name}" for name in _NAMES], published, ours)
    figures.append(Figure("Ratio 1: line 1-2, MW", 150.0, results[1].at_ratio.line_mw[0]))
    return [Section("Tables 2 to 5: IEEE 30 buses", figures, _DIFFER, decimals=3)]
