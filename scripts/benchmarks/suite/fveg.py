"""The evolution Galerkin scheme against PyClaw Classic, on sound waves and on the explosion."""

import functools
from dataclasses import replace

import parhyp as ph
from benchmarks import peer
from benchmarks.measure import Result, coarsest_grid, interleave, note, rate_ratio, time_ratio
from benchmarks.peer.problems import ACOUSTICS, EXPLOSION
from parhyp.cases import case

SOUND_CELLS, SOUND_MARK = 320, 1 / 60
EXPLOSION_CELLS, EXPLOSION_MARK = 400, 1.0
TABLE_CELLS, TABLE_RATIO = 80, 7.39 / 5.14  # variant A over CLAWPACK in the paper's Table 4.2


def solve_sound(cells: int) -> "ph.Solution":
    return ph.solve(case("acoustics").problem, ph.FVEG(limiter=False), cells)


@functools.cache
def sound_error(cells: int) -> float:
    value = float(solve_sound(cells).errors("p").l2)
    note(f"  {cells}² cells: error {value:.3g}")
    return value


def sound(repeats: int) -> Result:
    classic = functools.partial(peer.solve, ACOUSTICS, "classic", SOUND_CELLS)
    target = classic().errors().l2
    cells = coarsest_grid(sound_error, target, start=40, limit=SOUND_CELLS)
    runs = interleave({"FVEG": functools.partial(solve_sound, cells), "Classic": classic}, repeats)
    return time_ratio(
        f"acoustics: time to the error of Classic at {SOUND_CELLS}², over its time",
        runs["FVEG"],
        runs["Classic"],
        SOUND_MARK,
        cells=cells,
        error=sound_error(cells),
        target=target,
    )


def table(repeats: int) -> Result:
    problem, scheme = case("acoustics").problem, ph.FVEG("A", "trapezoid", limiter=False)
    contestants = {
        "FVEG": functools.partial(ph.solve, problem, scheme, TABLE_CELLS, cfl=0.8),
        "Classic": functools.partial(peer.solve, ACOUSTICS, "classic", TABLE_CELLS),
    }
    runs = interleave(contestants, repeats)
    return time_ratio(
        f"acoustics: time over Classic's, both at {TABLE_CELLS}², against the paper's ratio",
        runs["FVEG"],
        runs["Classic"],
        TABLE_RATIO,
    )


def explosion(repeats: int) -> Result:
    problem = replace(case("explosion").problem, t_end=EXPLOSION.t_end)
    contestants = {
        "FVEG": functools.partial(ph.solve, problem, ph.FVEG(), EXPLOSION_CELLS),
        "Classic": functools.partial(peer.solve, EXPLOSION, "classic", EXPLOSION_CELLS),
    }
    runs = interleave(contestants, repeats)
    return rate_ratio(
        f"explosion: cell-steps per second over unsplit Classic's at {EXPLOSION_CELLS}²",
        runs["FVEG"],
        runs["Classic"],
        EXPLOSION_MARK,
    )


def run(repeats: int) -> list[Result]:
    peer.require_pyclaw()
    return [sound(repeats), table(repeats), explosion(repeats)]
