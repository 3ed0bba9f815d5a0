"""What the hybrid scheme's safeguards cost on the vortex, which never needs them."""

import functools

import parhyp as ph
from benchmarks.measure import Result, interleave, time_ratio
from parhyp.cases import case

CELLS = 56
TIME_MARK, ERROR_MARK = 1.2, 1.05


def run(repeats: int) -> list[Result]:
    contestants = {
        name: functools.partial(ph.solve, case("vortex").problem, ph.Hybrid(safeguards=on), CELLS)
        for name, on in (("guarded", True), ("plain", False))
    }
    guarded, plain = (float(solve().errors("rho").l1) for solve in contestants.values())
    runs = interleave(contestants, repeats)
    return [
        time_ratio(
            f"time with safeguards over that without, on {CELLS}² cells",
            runs["guarded"],
            runs["plain"],
            TIME_MARK,
        ),
        Result("the same for the error", guarded / plain, ERROR_MARK, details={"error": guarded}),
    ]
