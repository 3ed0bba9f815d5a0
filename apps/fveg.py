"""Section 4 of Lukáčová, Morton and Warnecke, "Finite volume evolution Galerkin methods" (2004).

    python apps/fveg.py                      everything, in about two minutes
    python apps/fveg.py problem1 explosion   some of problem1, costs, problem2, explosion

Tables are printed as "printed / obtained". Figures go into the current folder. Choices that are
unstable, as several of the paper's are, say so once.
"""

import sys
from dataclasses import replace
from functools import cache
from itertools import takewhile

import matplotlib.pyplot as plt
import numpy as np
from mpi4py import MPI

import parhyp as ph
from parhyp.cases import case

SPEAKS = MPI.COMM_WORLD.rank == 0
GRIDS = (20, 40, 80, 160, 320)
RULES = {"1": "simpson", "2": "trapezoid", "": "exact"}

TABLE_4_1 = {
    "A2": (0.074389, 0.014173, 0.003220, 0.000783, 0.000194),
    "B2": (1.141908, 0.315654, 0.080285, 0.020136, 0.005038),
    "C": (0.698391, 0.358860, 0.188042, 0.096310, 0.048745),
    "LW": (0.297976, 0.073712, 0.018567, 0.004649, 0.001163),
}
TABLE_4_2 = {"A2": 7.39, "B2": 7.39, "C": 4.88, "LW": 0.26}
TABLE_4_3 = {
    "A1": (0.138311, 0.026628, 0.005990, 0.001455, 0.000361),
    "A2": (0.138311, 0.026628, 0.005990, 0.001455, 0.000498),
    "C1": (1.036531, 0.649852, 0.370421, 0.198350, 0.102650),
    "C2": (1.036531, 0.649852, 0.370421, 0.198350, 2.395565),
}


def say(*words):
    if SPEAKS:
        print(*words, flush=True)


def published(name):
    """The scheme that the paper calls A1, C2, LW and so on."""
    if name == "LW":
        return ph.LaxWendroff()
    return ph.FVEG(name[0], RULES[name[1:]], limiter=False, safeguards=False)


def print_errors(title, problem, cfl, table):
    def error(name, cells):
        solution = ph.solve(problem, published(name), cells, cfl=cfl, sampling="point")
        # The paper's norm sums over the variables and is not divided by the area, 4.
        return 2 * np.linalg.norm([solution.errors(variable).l2 for variable in "puv"])

    errors = {name: [error(name, cells) for cells in GRIDS] for name in table}
    say(f"\n{title}\n    N", *(f"{name:^21}" for name in table))
    for k, cells in enumerate(GRIDS):
        say(f"{cells:5}", *(f" {table[name][k]:.6f} / {errors[name][k]:.6f} " for name in table))
    say("order", *(f"{np.log2(e[-2] / e[-1]):20.3f} " for e in errors.values()))


def problem1():
    print_errors("Table 4.1: sound at rest", case("acoustics").problem, 0.8, TABLE_4_1)


def problem2():
    print_errors("Table 4.3: in a mean flow", case("acoustics-advected").problem, 0.7, TABLE_4_3)
    say("A2 and C2 at N = 320 show amplified round-off, which differs between programs.")


def costs():
    problem = case("acoustics").problem
    seconds = {
        name: min(ph.solve(problem, published(name), 80, cfl=0.8).seconds for _ in range(5))
        for name in TABLE_4_2
    }
    say("\nTable 4.2: the cost on 80² cells\n        seconds     relative to LW")
    for name, printed in TABLE_4_2.items():
        ratios = f"{printed / TABLE_4_2['LW']:4.1f} / {seconds[name] / seconds['LW']:.1f}"
        say(f"{name:3} {printed:.2f} / {seconds[name]:.4f}    {ratios}")


@cache
def radial(t_end):
    """The explosion as a 1D problem in the radius, far enough out that no wave returns."""

    def spreading(state, r, t):
        rho, u, p = state["rho"], state["u"], state["p"]
        enthalpy = 3.5 * p + rho * u * u / 2
        return dict(rho=-rho * u / r, rho_u=-rho * u * u / r, E=-enthalpy * u / r)

    problem = ph.Problem(
        ph.Euler(),
        domain=[(0, 3)],
        initial=lambda r: case("explosion").problem.initial(r, 0),
        boundary=dict(left=ph.Wall(), right=ph.Outflow()),
        t_end=t_end,
        source=spreading,
    )
    return ph.solve(problem, ph.MUSCL(), 6000)


def draw_surfaces(solutions):
    """Figure 4.1, with a cut through the centre beside the radial solution."""
    figure = plt.figure(figsize=(11, 8), layout="constrained")
    grid = figure.add_gridspec(2, len(solutions), height_ratios=(2, 1))
    for k, (t_end, solution) in enumerate(solutions.items()):
        x, rho, reference = solution.x, solution.gather("rho"), radial(t_end)
        surface, cut = (
            figure.add_subplot(grid[0, k], projection="3d"),
            figure.add_subplot(grid[1, k]),
        )
        surface.plot_surface(x, x[:, None], rho, cmap="viridis", rcount=200, ccount=200, aa=False)
        surface.set(title=f"rho at T = {t_end}", xlabel="x", ylabel="y")
        surface.locator_params(nbins=4)
        cut.plot(x, rho[len(x) // 2], ".", markersize=4, label="FVEG, 400² cells")
        cut.plot(reference.x, reference.gather("rho"), "k", linewidth=0.8, label="radial solution")
        cut.set(xlabel="x", ylabel="rho", xlim=(0, 1))
    cut.legend()
    if SPEAKS:
        figure.savefig("fveg-density.png", dpi=100)


def explosion():
    """Problem 3, Figures 4.1 to 4.3."""
    # Without safeguards, the trapezoid rule's instability ends the run at t = 0.14.
    schemes = {
        "A1": ph.FVEG(safeguards=False),
        "A1 guarded": ph.FVEG(),
        "A2 guarded": ph.FVEG(quadrature="trapezoid"),
    }
    runs = [*((name, 0.2) for name in schemes), ("A1", 1.7), ("A1 guarded", 1.7)]
    figure, rows = plt.subplots(len(runs), 5, figsize=(20, 3.8 * len(runs)), layout="constrained")
    say("\nProblem 3 on 400² cells\nscheme         T  steps  ∫|ρ − radial ρ|  asymmetry")
    guarded = {}
    for (name, t_end), row in zip(runs, rows, strict=True):
        problem = replace(case("explosion").problem, t_end=t_end)
        solution, reference = ph.solve(problem, schemes[name], 400, cfl=0.7), radial(t_end)
        if name == "A1 guarded":
            guarded[t_end] = solution
        x, rho, exact = solution.x, solution.gather("rho"), reference.gather("rho")
        radius = np.hypot(x, x[:, None])
        error = 4 * abs(rho - np.interp(radius, reference.x, exact)).mean()
        asymmetry = max(abs(rho - image).max() for image in (rho.T, rho[::-1]))
        say(f"{name:12} {t_end} {solution.steps:6} {error:16.4f} {asymmetry:10.1e}")

        for panel, variable in zip(row, ("rho", "u", "v", "p"), strict=False):
            values = solution.gather(variable)
            # An even count has no isoline at u = 0, which would trace round-off.
            levels = np.linspace(values.min(), values.max(), 32)[1:-1]
            panel.contour(x, x, values, levels, linewidths=0.6)
            panel.set(title=f"{name}, T = {t_end}: {variable}", aspect="equal")
        row[-1].plot(radius.ravel(), rho.ravel(), ",", label="every cell")
        row[-1].plot(reference.x, exact, "k", linewidth=0.8, label="radial solution")
        row[-1].set(title="rho against the radius", xlim=(0, 1.42))
    rows[0, -1].legend()
    if SPEAKS:
        figure.savefig("fveg-explosion.png", dpi=90)
    draw_surfaces(guarded)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (problem1, costs, problem2, explosion)}
    chosen = list(takewhile(lambda word: not word.startswith("-"), sys.argv[1:]))  # then PETSc's
    if unknown := [word for word in chosen if word not in parts]:
        sys.exit(f"there is no part {unknown[0]!r}; choose from {', '.join(parts)}")
    for name in chosen or parts:
        parts[name]()
