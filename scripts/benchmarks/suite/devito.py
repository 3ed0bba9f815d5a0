"""Time to equal error against Devito, on sound and on elastic waves in media. It needs --devito."""

import os
import subprocess
import tempfile
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

import parhyp as ph
from benchmarks.measure import BenchmarkError, Result, interleave, time_ratio
from benchmarks.peer import wave_problems as problems

# By the error to reach: our scheme and cells, then Devito's points, order and steps. Both were
# tuned by hand, but our step is the default.
RACES = {
    1e-2: (ph.Staggered(12, wavelength=2.6), 116, (144, 16, 110)),
    1.3e-4: (ph.Staggered(16, wavelength=3), 160, (208, 16, 300)),
}
SHOT_STEPS = (380, 1000)  # Devito's: near its limit, and for about our error
_RUNS = 4  # of which each side counts the best, as they take milliseconds


@dataclass(frozen=True)
class Run:
    values: np.ndarray
    seconds: float
    steps: int = 0


def devito(name: str, *numbers: int) -> Run:
    python, script = (
        os.environ.get("DEVITO", ""),
        Path(problems.__file__).with_name("with_devito.py"),
    )
    if not os.access(python, os.X_OK):
        raise BenchmarkError("give --devito the path of a Python interpreter that has Devito")
    plain = {k: x for k, x in os.environ.items() if not k.startswith(("PYTHON", "DEVITO"))}
    with tempfile.TemporaryDirectory() as folder:
        command = [python, "-B", script, path := f"{folder}/run.npz", name, *map(str, numbers)]
        done = subprocess.run(command, env=plain, capture_output=True, text=True)
        if done.returncode:
            raise BenchmarkError(f"Devito failed:\n{done.stderr}")
        with np.load(path) as saved:
            return Run(saved["values"], float(saved["seconds"]))


def ours(problem: ph.Problem, scheme: ph.Scheme, cells: int, names: str, runs: int = _RUNS) -> Run:
    solutions = (ph.solve(problem, scheme, cells, sampling="point") for _ in range(runs))
    best = min(solutions, key=lambda solution: solution.seconds)
    return Run(sum(map(best.gather, names.split())), best.seconds, best.steps)


def race(target: float, repeats: int) -> list[Result]:
    scheme, cells, setting = RACES[target]
    problem = ph.Problem(
        ph.Acoustics(c=problems.speed),
        [(-0.5 / cells, 1 - 0.5 / cells)] * 2,
        lambda x, y: dict(p=problems.ring(x, y), u=0, v=0),
        ph.Periodic(),
        problems.RING_TIME,
    )
    peers = {f"Devito in {bits} bits": partial(devito, "ring", *setting, bits) for bits in (64, 32)}
    runs = interleave({"parhyp": partial(ours, problem, scheme, cells, "p"), **peers}, repeats)
    errors = {
        name: problems.distance(run.values, problems.ring_at(problems.RING_TIME, len(run.values)))
        for name, (run, *_) in runs.items()
    }
    if max(errors.values()) > target:
        raise BenchmarkError(f"the errors {errors} are not all below {target:g}")
    return [
        time_ratio(
            f"{scheme.spelling} to an error of {target:g}, over {name}",
            runs["parhyp"],
            runs[name],
            1.0 if "64" in name else None,
            error=errors["parhyp"],
            peer_error=errors[name],
        )
        for name in peers
    ]


def shot(repeats: int) -> list[Result]:
    def parameter(*shares: int):
        return lambda x, y: sum(map(np.multiply, shares, problems.layers(y)))

    rho, normal, lame, mu = (parameter(*x) for x in ((1, 0, 0), (0, 1, 2), (0, 1, 0), (0, 0, 1)))
    solid, n = ph.Elasticity(rho, normal, lame, normal, mu), problems.SHOT_CELLS
    source = ph.MomentSource((problems.SHOT,) * 2, ph.Ricker(problems.FREQUENCY, problems.DELAY))
    rest = dict.fromkeys(solid.variables(), 0)
    problem = ph.Problem(solid, [(0, 1)] * 2, rest, ph.Wall(), problems.SHOT_TIME, source=source)
    solve = partial(ours, problem, ph.Staggered(), names="sxx syy")
    reference = solve(3 * n, runs=1).values[1::3, 1::3]
    peers = {f"Devito in {steps} steps": partial(devito, "shot", 8, steps) for steps in SHOT_STEPS}
    runs = interleave({"parhyp": partial(solve, n), **peers}, repeats)
    errors = {name: problems.distance(run.values, reference) for name, (run, *_) in runs.items()}
    return [
        time_ratio(
            f"a layered elastic shot on {n}² cells, over {name}",
            runs["parhyp"],
            runs[name],
            None,
            error=errors["parhyp"],
            peer_error=errors[name],
            steps=runs["parhyp"][0].steps,
        )
        for name in peers
    ]


def run(repeats: int) -> list[Result]:
    return [*(row for target in RACES for row in race(target, repeats)), *shot(repeats)]
