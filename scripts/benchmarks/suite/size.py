"""The cost per cell and step on a grid far larger than the cache, against a small one."""

import parhyp as ph
from benchmarks.measure import Result, best_seconds, interleave, time_ratio
from benchmarks.stepping import EULER_SCHEMES, Steps, endless, timed_steps

SMALL, LARGE, MARK = 200, 2000, 1.3


def compare(scheme: str, repeats: int) -> Result:
    with (
        ph.Simulation(endless(), scheme, SMALL) as small,
        ph.Simulation(endless(), scheme, LARGE) as large,
    ):
        runs = interleave(
            {"small": lambda: per_cell(small, 100), "large": lambda: per_cell(large, 3)}, repeats
        )
    ratio = time_ratio("", runs["large"], runs["small"], MARK)
    return Result(
        f"{scheme}: cost per cell and step at {LARGE}² over that at {SMALL}²",
        ratio.ratio,
        MARK,
        rounds=ratio.rounds,
        details={f"ns, {size}": 1e9 * best_seconds(runs[size]) for size in runs},
    )


def per_cell(simulation: "ph.Simulation", steps: int) -> Steps:
    return Steps(timed_steps(simulation, steps).seconds / simulation.cells[0] ** 2, steps)


def run(repeats: int) -> list[Result]:
    return [compare(scheme, repeats) for scheme in EULER_SCHEMES]
