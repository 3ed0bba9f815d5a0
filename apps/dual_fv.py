"""The eight examples of Abgrall, Chertock, Kurganov and Micalizzi's dual-formulation paper.

    python apps/dual_fv.py                         all, Examples 6-8 on coarse grids: a minute
    mpiexec -n 2 python apps/dual_fv.py --full     the paper's grids: about 30 minutes of CPU time
    python apps/dual_fv.py --examples 2 5          only these

Pictures go to the current folder, as example2.png and so on.
"""

import argparse

import numpy as np
from matplotlib.figure import Figure
from mpi4py import MPI

import parhyp as ph
from parhyp.cases import case

FIRST_RANK = MPI.COMM_WORLD.rank == 0

COLUMNS = [("rho", "cells"), ("rho_u", "cells"), ("E", "cells"), ("v", "x_faces"), ("p", "y_faces")]
TABLE_4_1 = {
    100: (1.08e-2, 2.59e-2, 6.36e-2, 6.15e-2, 3.33e-2),
    200: (3.04e-3, 6.44e-3, 1.66e-2, 1.58e-2, 7.91e-3),
    400: (9.08e-4, 1.68e-3, 4.38e-3, 4.12e-3, 1.90e-3),
    800: (2.44e-4, 4.25e-4, 1.08e-3, 1.04e-3, 4.53e-4),
    1600: (5.86e-5, 1.01e-4, 2.44e-4, 2.56e-4, 1.06e-4),
}
LINES = {2: ("sod", 1.3), 3: ("toro2", 1.3), 4: ("shu-osher", 1.3), 5: ("blast-waves", 1.1)}
PLANES = {  # the case, a coarse grid and the paper's
    6: ("explosion", (200, 200), (400, 400)),
    7: ("shock-vortex", (300, 151), (1200, 601)),
    8: ("four-shock", (240, 240), (1000, 1000)),
}


def say(text):
    if FIRST_RANK:
        print(text, flush=True)


def vortex_errors(scheme, n):
    """As in the paper: against point values, and integrated over the square of side 20."""
    solution = ph.solve(case("wide-vortex").problem, scheme, (n, n), sampling="point")
    return [20 * 20 * solution.errors(*column).l1 for column in COLUMNS]


def convergence_table(full):
    say("Example 1, Table 4.1: printed / obtained L1 errors")
    say("    N" + "".join(f"{name + ' at ' + at:>22}" for name, at in COLUMNS))
    for n, printed in list(TABLE_4_1.items())[: None if full else 3]:
        pairs = zip(printed, vortex_errors(ph.DualFV(safeguards=False), n), strict=True)
        say(f"{n:5}" + "".join(f"{theirs:10.2e} / {ours:.3e}" for theirs, ours in pairs))


def compare_on_a_line(number, name, theta):
    """Both of the dual scheme's solutions beside the central scheme's and a reference."""
    problem, cells = case(name).problem, case(name).cells[0]
    dual = ph.solve(problem, ph.DualFV(theta, safeguards=False), cells)
    central = ph.solve(problem, ph.OverlappingCentral(theta), cells)
    fine = ph.solve(problem, ph.MUSCL(), 20 * cells)
    reference = problem.exact(fine.x, fine.time)["rho"] if problem.exact else fine.gather("rho")

    averages = reference.reshape(cells, -1).mean(axis=1)
    errors = [abs(solution.gather("rho") - averages).mean() for solution in (dual, central)]
    say(f"Example {number}, {name}: mean density error {errors[0]:.3e}; central {errors[1]:.3e}")

    figure = Figure(figsize=(9, 5), layout="constrained")
    axes = figure.add_subplot(title=f"{name}, {cells} cells", xlabel="x", ylabel="rho")
    axes.plot(fine.x, reference, "k", linewidth=0.7, label="reference")
    for label, solution, at in (
        ("overlapping central", central, "cells"),
        ("dual, primitive", dual, "x_faces"),
        ("dual, conserved", dual, "cells"),
    ):
        axes.plot(
            *solution.coordinates(at), solution.gather("rho", at), ".-", ms=3, lw=0.5, label=label
        )
    axes.legend()
    if FIRST_RANK:
        figure.savefig(f"example{number}.png", dpi=150)


def draw_schlieren(solution, path):
    """The shading of Figure 4.10, which shows weaker waves than `plot(schlieren=True)` does."""
    x, y = solution.x, solution.y
    slope = np.hypot(*np.gradient(solution.gather("rho"), y, x))
    figure = Figure(figsize=(6 * np.ptp(x) / np.ptp(y), 6), layout="constrained")
    axes = figure.add_subplot(xlabel="x", ylabel="y")
    shade, extent = np.exp(-80 * slope / slope.max()), (x[0], x[-1], y[0], y[-1])
    axes.imshow(shade, cmap="gray", origin="lower", extent=extent)
    if FIRST_RANK:
        figure.savefig(path, dpi=150)


def picture_a_plane(number, name, cells):
    solution = ph.solve(case(name).problem, ph.DualFV(safeguards=False), cells)
    solution.plot("rho", f"example{number}.png")
    solution.plot("rho", f"example{number}_primitive.png", at="x_faces")
    draw_schlieren(solution, f"example{number}_schlieren.png")
    rho = solution.gather("rho")
    say(
        f"Example {number}, {name} on {cells[0]}x{cells[1]}: {solution.steps} steps in "
        f"{solution.seconds:.0f} s, density from {rho.min():.3f} to {rho.max():.3f}"
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--examples", type=int, nargs="+", choices=range(1, 9), default=range(1, 9))
    parser.add_argument("--full", action="store_true", help="use the paper's grids")
    options, _ = parser.parse_known_args()  # the rest are PETSc's
    for number in options.examples:
        if number in LINES:
            compare_on_a_line(number, *LINES[number])
        elif number in PLANES:
            name, coarse, full = PLANES[number]
            picture_a_plane(number, name, full if options.full else coarse)
        else:
            convergence_table(options.full)
