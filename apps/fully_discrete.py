"""The long runs and the stability ranges of Shi and Toro (1993), and their schemes in 2D.

    python fully_discrete.py [long_runs] [ranges] [orders]

takes a few seconds, and leaves the paper's five figures in fully-discrete.png.
"""

import sys
from dataclasses import replace

import numpy as np
from matplotlib.figure import Figure
from mpi4py import MPI

import parhyp as ph
from parhyp.cases import case

SPEAKS = MPI.COMM_WORLD.rank == 0
CELLS, DT = 40, 0.07  # Δx = 0.1 and c = 0.7

# By figure: the steps, and the orders
FIGURES = {1: (1000, [2]), 2: (6000, [3]), 3: (20000, [4]), 4: (50000, [20]), 5: (10000, [2, 4])}
# By (upwind, downwind): the equation that prints the range of |c|, and the range
RANGES = {
    (1, 1): (25, (0, 1)),
    (2, 0): (31, (0, 2)),
    (2, 1): (44, (0, 1)),
    (2, 2): (46, (0, 1)),
    (3, 0): (50, (1, 2)),
    (3, 1): (53, (0, 2)),
    (4, 0): (56, (1, 3)),
}


def say(*words):
    if SPEAKS:
        print(*words, flush=True)


def long_run(order, steps):
    problem = replace(case("long-run").problem, t_end=steps * DT)
    scheme = ph.FullyDiscrete(order=order, safeguards=False)
    return ph.solve(problem, scheme, CELLS, dt=DT, sampling="point")


def long_runs():
    figure = Figure(figsize=(17, 3.4), layout="constrained")
    exact, x = case("long-run").problem.exact, np.linspace(0, 4, 200)
    say("\nfigure  order  steps  largest error  mean error")
    for panel, (number, (steps, orders)) in zip(
        figure.subplots(1, 5), FIGURES.items(), strict=True
    ):
        panel.plot(x, exact(x, steps * DT)["q"], "k", linewidth=0.8)
        for order, marker in zip(orders, "sx", strict=False):
            solution = long_run(order, steps)
            errors, q = solution.errors("q"), solution.gather("q")
            say(f"{number:6} {order:6} {steps:6} {errors.linf:14.5e} {errors.l1:11.5e}")
            panel.plot(solution.x, q, marker, fillstyle="none", label=f"order {order}")
        panel.set(title=f"Figure {number}: {steps} steps", xlabel="x")
        panel.legend()
    if SPEAKS:
        figure.savefig("fully-discrete.png", dpi=90)


def ranges():
    say("\nequation  upwind  downwind  printed  obtained")
    for (upwind, downwind), (equation, (least, most)) in RANGES.items():
        found = ph.stability(ph.FullyDiscrete(upwind=upwind, downwind=downwind, safeguards=False))
        printed, obtained = f"{least} to {most}", f"{found.least_cfl:.4f} to {found.cfl:.4f}"
        say(f"{equation:8} {upwind:7} {downwind:9}   {printed}  {obtained}")


def orders():
    """The paper stops at one scalar in 1D. This is sound that crosses a 2D grid at an angle."""
    say("\norder  mean error of p on 20², 40² and 80² cells  last order")
    for order in (2, 3, 4, 5, 6, 8, 10):
        scheme = ph.FullyDiscrete(order=order)
        levels = ph.converge(case("acoustics-oblique").problem, scheme, [20, 40, 80]).levels
        errors = "".join(f"{level.errors['cells'].l1:14.3e}" for level in levels)
        say(f"{order:5} {errors} {levels[-1].orders['cells'].l1:11.2f}")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (long_runs, ranges, orders)}
    for chosen in [word for word in sys.argv[1:] if word in parts] or parts:
        parts[chosen]()
