"""FullyDiscrete(order=7) against MUSCL on shock tubes: errors at equal cells."""

import statistics

import parhyp as ph
from benchmarks.measure import Result
from parhyp.cases import CASES
from parhyp.cases.random_shocks import random_tube

NAMED = "sod lax toro1 toro2 toro3 toro4 toro5 leblanc noh dam-break dry-dam-break"
SEEDS, CELLS = range(24), 200
SEVENTH = ph.FullyDiscrete(order=7)
SOD_MARK, WORST_MARK, MEDIAN_MARK = 1.35e-3, 1.2, 0.8


def error(problem: ph.Problem, scheme: ph.Scheme, cells: int | tuple[int, ...]) -> float:
    solution = ph.solve(problem, scheme, cells)
    return solution.errors(solution.variables[0]).l1


def ratio(problem: ph.Problem, cells: int | tuple[int, ...]) -> float:
    return error(problem, SEVENTH, cells) / error(problem, ph.MUSCL(), cells)


def run(repeats: int) -> list[Result]:
    named = {name: ratio(CASES[name].problem, CASES[name].cells) for name in NAMED.split()}
    random = {f"seed {seed}": ratio(random_tube(seed), CELLS) for seed in SEEDS}
    sod = error(CASES["sod"].problem, SEVENTH, CELLS)
    above = {name: value for name, value in random.items() if value > WORST_MARK}
    return [
        Result("Sod: mean density error on 200 cells", sod, SOD_MARK),
        Result(
            "named tubes: largest error over MUSCL's",
            max(named.values()),
            WORST_MARK,
            details=named,
        ),
        Result("random tubes: the same", max(random.values()), WORST_MARK, details=above),
        Result("random tubes: the median", statistics.median(random.values()), MEDIAN_MARK),
    ]
