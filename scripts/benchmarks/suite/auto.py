"""On every named case: the time of "auto" to an error, over that of the quickest scheme."""

import warnings

import parhyp as ph
from benchmarks.measure import Result, note
from parhyp.cases import CASES
from parhyp.problem import Model

MARK = 3.0
SECONDS = {1: 0.15, 2: 0.8}  # the longest run, by dimensions
LEAST_ERROR = 1e-9
# The other schemes and options win none of these races.
RIVALS = ["hybrid", "hybrid:order=8", "muscl", "fully-discrete:order=7", "compact:implicit=false"]


def race(name: str) -> Result:
    """To the error that "auto" has on its last grid but one, so that a reference can judge it."""
    problem = CASES[name].problem
    rivals = RIVALS + ["fully-discrete:order=12"] * Model(problem).law.is_linear
    with warnings.catch_warnings(action="ignore", category=ph.ParhypWarning):
        comparison = ph.compare(problem, ["auto", *rivals], seconds=SECONDS[problem.ndim])
    runs = comparison.runs["auto"]
    error = max(*(run.error for run in runs[-2:]), min(LEAST_ERROR, runs[0].error))
    times = comparison.seconds_to(error)
    best = next(iter(times))
    note(
        f"  {name}: " + ", ".join(f"{key} {time / times[best]:.2g}" for key, time in times.items())
    )
    details = {"error": error, "seconds": times["auto"], "quickest": best}
    return Result(
        f"{name}: time over the quickest", times["auto"] / times[best], MARK, details=details
    )


def run(repeats: int) -> list[Result]:
    return [race(name) for name in CASES]
