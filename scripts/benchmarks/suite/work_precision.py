"""Error against seconds on the isentropic vortex, drawn into work-precision.png."""

import functools

from matplotlib.figure import Figure

import parhyp as ph
from benchmarks import peer
from benchmarks.measure import Result, best_seconds, interleave
from benchmarks.peer.problems import VORTEX
from parhyp.cases import case

OURS = {
    "Hybrid(order=8)": (ph.Hybrid(order=8), (14, 20, 28, 40)),
    "Hybrid()": (ph.Hybrid(), (14, 20, 28, 40, 56)),
    "MUSCL()": (ph.MUSCL(), (40, 80, 160, 320)),
}
PEERS = {"PyClaw Classic": "classic", "PyClaw SharpClaw": "sharpclaw"}
PEER_GRIDS = (20, 40, 80, 160)


def run(repeats: int) -> list[Result]:
    peer.require_pyclaw()
    problem = case("vortex").problem
    curves = {
        name: {f"{name} {n}²": functools.partial(ph.solve, problem, scheme, n) for n in grids}
        for name, (scheme, grids) in OURS.items()
    } | {
        name: {f"{name} {n}²": functools.partial(peer.solve, VORTEX, solver, n) for n in PEER_GRIDS}
        for name, solver in PEERS.items()
    }
    runs = interleave({key: job for jobs in curves.values() for key, job in jobs.items()}, repeats)

    figure, results = Figure(figsize=(7, 4.2), layout="constrained"), []
    panel = figure.subplots()
    for name, points in curves.items():
        variable = ["rho"] if name in OURS else []
        seconds = [best_seconds(runs[point]) for point in points]
        errors = [runs[point][0].errors(*variable).l1 for point in points]
        panel.loglog(seconds, errors, "o-" if name in OURS else "s--", label=name)
        results += [
            Result(f"{point}: seconds", time, details={"error": float(error)})
            for point, time, error in zip(points, seconds, errors, strict=True)
        ]
    panel.set(xlabel="seconds on one core", ylabel="mean error of the density")
    panel.set_title("An isentropic vortex crosses a periodic square")
    panel.grid(alpha=0.3)
    panel.legend()
    figure.savefig("work-precision.png", dpi=100)
    return results
