"""Tables 3 to 9 and the figures of Hasan and Zeng, "A central compact hybrid-variable method".

    python apps/compact.py                 everything, in about a minute
    python apps/compact.py table8 n-wave   some parts

Tables are printed as "printed / obtained". Figures go into the current folder.
"""

import sys
from dataclasses import replace
from functools import cache

import matplotlib.pyplot as plt
import numpy as np
from mpi4py import MPI

import parhyp as ph
from parhyp.cases import case

FILTERED = ph.Compact(filter_passes=4, safeguards=False)
UNFILTERED = ph.Compact(filter_passes=0, safeguards=False)
SITES = ("cells", "nodes")
GAS = ("rho", "u", "p")
SPEAKS = MPI.COMM_WORLD.rank == 0

# By cell count. Advection: nodes and averages without the filter, then with it.
PRINTED = {
    3: {
        8: (3.571e-1, 2.607e-1, 5.318e-1, 6.366e-1),
        16: (2.561e-2, 2.685e-2, 1.109e-1, 1.109e-1),
        32: (1.132e-3, 1.137e-3, 3.582e-3, 3.535e-3),
        64: (3.850e-5, 3.853e-5, 1.124e-4, 1.119e-4),
        128: (1.229e-6, 1.229e-6, 3.516e-6, 3.512e-6),
        256: (3.861e-8, 3.861e-8, 1.099e-7, 1.099e-7),
    },
    4: {
        8: (1.228e-3, 1.627e-3, 8.063e-1, 7.084e-1),
        16: (2.294e-5, 2.506e-5, 5.270e-1, 5.514e-1),
        32: (3.662e-7, 3.942e-7, 1.540e-2, 1.557e-2),
        64: (5.871e-9, 6.109e-9, 2.319e-4, 2.324e-4),
        128: (9.397e-11, 9.493e-11, 3.579e-6, 3.580e-6),
        256: (1.482e-12, 1.483e-12, 5.573e-8, 5.573e-8),
    },
    5: {
        8: (2.028e-1, 1.254e-1, 2.690e-1, 2.796e-1),
        16: (1.289e-2, 1.203e-2, 4.742e-2, 4.874e-2),
        32: (5.514e-4, 5.333e-4, 1.771e-3, 1.785e-3),
        64: (1.914e-5, 1.871e-5, 5.578e-5, 5.570e-5),
        128: (6.197e-7, 5.945e-7, 1.620e-6, 1.614e-6),
        256: (1.939e-8, 1.789e-8, 5.799e-8, 5.786e-8),
    },
    # Euler: density, velocity and pressure of the averages, then of the nodes.
    6: {
        40: (2.199e-2, 1.127e-2, 2.224e-2, 2.617e-2, 1.260e-2, 2.578e-2),
        80: (5.335e-3, 3.264e-3, 4.310e-3, 5.600e-3, 3.361e-3, 4.712e-3),
        160: (4.426e-4, 2.632e-4, 3.968e-4, 4.533e-4, 2.717e-4, 4.080e-4),
        320: (1.929e-5, 1.234e-5, 1.803e-5, 1.896e-5, 1.213e-5, 1.770e-5),
        640: (5.937e-7, 3.821e-7, 5.567e-7, 5.937e-7, 3.822e-7, 5.567e-7),
    },
    7: {
        40: (2.018e-2, 9.776e-3, 1.910e-2, 2.488e-2, 1.122e-2, 2.315e-2),
        80: (5.060e-3, 3.010e-3, 4.034e-3, 5.308e-3, 3.094e-3, 4.392e-3),
        160: (4.247e-4, 2.537e-4, 3.788e-4, 4.353e-4, 2.621e-4, 3.897e-4),
        320: (1.907e-5, 1.218e-5, 1.780e-5, 1.876e-5, 1.199e-5, 1.750e-5),
        640: (5.930e-7, 3.816e-7, 5.560e-7, 5.931e-7, 3.818e-7, 5.560e-7),
    },
    8: {
        40: (1.328e-1, 4.004e-1, 1.531e-1, 1.436e-1, 3.683e-1, 1.461e-1),
        80: (7.808e-2, 2.256e-1, 7.509e-2, 8.283e-2, 2.151e-1, 7.310e-2),
        160: (3.917e-2, 1.099e-1, 3.535e-2, 4.520e-2, 1.264e-1, 3.840e-2),
        320: (2.088e-2, 5.395e-2, 1.722e-2, 2.381e-2, 6.304e-2, 1.919e-2),
        640: (1.042e-2, 2.775e-2, 8.485e-3, 1.278e-2, 3.427e-2, 1.013e-2),
    },
    9: {
        40: (4.856e-1, 7.501e-1, 8.219e-1, 5.401e-1, 7.548e-1, 8.141e-1),
        80: (2.683e-1, 3.933e-1, 4.441e-1, 3.247e-1, 4.385e-1, 4.847e-1),
        160: (1.455e-1, 1.965e-1, 2.072e-1, 1.785e-1, 2.067e-1, 2.323e-1),
        320: (9.087e-2, 1.098e-1, 1.227e-1, 1.015e-1, 1.216e-1, 1.279e-1),
        640: (4.774e-2, 5.649e-2, 6.323e-2, 5.555e-2, 6.225e-2, 6.549e-2),
    },
}


@cache
def solve(name, scheme, cells, dt=None, t_end=None):
    problem = case(name).problem
    return ph.solve(replace(problem, t_end=t_end or problem.t_end), scheme, cells, dt=dt)


def error(solution, reference, name, at):
    """The norms (4.1) and (4.2). `reference(name, at, cells)` gives the true values."""
    cells, h = len(solution.x), solution.x[1] - solution.x[0]
    distance = abs(solution.gather(name, at) - reference(name, at, cells))
    return h * (distance.sum() if len(distance) == cells else np.trapezoid(distance))


def exact(case_name):
    """A reference from the exact solution. As in the paper, it averages the primitives."""
    problem = case(case_name).problem

    def values(name, at, cells):
        nodes = np.linspace(*problem.domain[0], cells + 1)
        if at == "nodes":
            periodic = isinstance(problem.boundary, ph.Periodic)
            return problem.exact(nodes[: cells + 1 - periodic], problem.t_end)[name]
        points, weights = np.polynomial.legendre.leggauss(100)
        x = nodes[:-1, None] + np.diff(nodes)[:, None] * (points + 1) / 2
        return problem.exact(x, problem.t_end)[name] @ weights / 2

    return values


def finer(solution, walls=False):
    """A reference from a periodic run on a finer grid. Averages are converted by (4.9)."""

    def values(name, at, cells):
        if at == "nodes":
            nodes = solution.gather(name, at)[:: len(solution.x) // cells]
            return np.append(nodes, nodes[0]) if walls else nodes

        def mean(variable):
            return solution.gather(variable).reshape(cells, -1).mean(axis=1)

        if name == "u":
            return mean("rho_u") / mean("rho")
        if name == "p":
            return 0.4 * (mean("E") - mean("rho_u") ** 2 / mean("rho") / 2)
        return mean(name)

    return values


def advection_errors(name, cells, reference, dt=None):
    solutions = [solve(name, scheme, cells, dt) for scheme in (UNFILTERED, FILTERED)]
    return [error(s, reference, "q", at) for s in solutions for at in ("nodes", "cells")]


def gas_errors(name, cells, reference):
    solution = solve(name, FILTERED, cells)
    return [error(solution, reference, variable, at) for at in SITES for variable in GAS]


def obtained(table, cells):
    """One row of a table."""
    if table in (3, 5):
        name = "two-waves" if table == 3 else "two-waves-inflow"
        return advection_errors(name, cells, exact(name))
    if table == 4:
        reference = finer(solve("two-waves", UNFILTERED, 1280, 0.01))
        return advection_errors("two-waves", cells, reference, dt=0.01)
    if table in (6, 7):
        reference = finer(solve("wave-collision", FILTERED, 1280), walls=table == 7)
        return gas_errors("wave-collision" + "-walls" * (table == 7), cells, reference)
    name = "sod-wide" if table == 8 else "lax-wide"
    return gas_errors(name, cells, exact(name))


def print_table(table):
    columns = (
        ["nodes", "averages", "filtered nodes", "filtered averages"]
        if table <= 5
        else [f"{variable} of {at}" for at in SITES for variable in GAS]
    )
    lines = [f"Table {table}", f"{'cells':>5}" + "".join(f"{c:>23}" for c in columns) + "   apart"]
    for cells, printed in PRINTED[table].items():
        pairs = list(zip(printed, obtained(table, cells), strict=True))
        apart = max(abs(ours / theirs - 1) for theirs, ours in pairs)
        entries = "".join(f"  {theirs:.3e} / {ours:.3e}" for theirs, ours in pairs)
        lines.append(f"{cells:5}{entries}{apart:8.2%}")
    if SPEAKS:
        print("\n".join(lines), end="\n\n", flush=True)


def draw(file, variable, panels):
    """One panel per (title, {label: solution}, exact solution or None)."""
    figure, axes = plt.subplots(len(panels), figsize=(9, 3.2 * len(panels)), squeeze=False)
    for (ax,), (title, solutions, truth) in zip(axes, panels, strict=True):
        for label, solution in solutions.items():
            ax.plot(solution.x, solution.gather(variable), lw=0.9, label=label)
        if truth:
            x = np.linspace(solution.x[0], solution.x[-1], 4000)
            ax.plot(x, truth(x, solution.time)[variable], "k", lw=0.5, label="exact")
        ax.set(title=title, ylabel=variable)
        ax.legend()
    if SPEAKS:
        figure.tight_layout()
        figure.savefig(file, dpi=130)
        print("Wrote", file)


def composite_wave():
    """Figures 4.1 and 4.2"""
    truth = case("composite-wave").problem.exact
    runs = {"without the filter": UNFILTERED, "with the filter": FILTERED}
    panels = [(k, {"400 cells": solve("composite-wave", s, 400)}, truth) for k, s in runs.items()]
    draw("compact-composite-wave.png", "q", panels)


def n_wave():
    """Figure 4.5. Without the filter, the run does not last long beyond t = 0.2."""
    panels = []
    for time in (0.15, 0.2, 1.0):
        runs = {"filtered": FILTERED} | ({"unfiltered": UNFILTERED} if time < 1 else {})
        solutions = {label: solve("n-wave", s, 200, t_end=time) for label, s in runs.items()}
        panels.append((f"t = {time}", solutions, case("n-wave").problem.exact))
    draw("compact-n-wave.png", "q", panels)


def wave_collision():
    """Figure 4.6"""
    runs = {
        "periodic, 80 cells": ("wave-collision", FILTERED, 80),
        "walls, 80 cells": ("wave-collision-walls", FILTERED, 80),
        "640 cells": ("wave-collision", FILTERED, 640),
    }
    panels = [
        (f"t = {time}", {label: solve(*run, t_end=time) for label, run in runs.items()}, None)
        for time in (0.64, 1.2)
    ]
    draw("compact-wave-collision.png", "rho", panels)


def tubes():
    """Figures 4.7 and 4.8"""
    panels = [
        (k, {f"{n} cells": solve(k, FILTERED, n) for n in (40, 160, 640)}, case(k).problem.exact)
        for k in ("sod-wide", "lax-wide")
    ]
    draw("compact-tubes.png", "rho", panels)


def shock_sine():
    """Figure 4.9"""
    solutions = {"compact, 200 cells": solve("shock-sine", FILTERED, 200)}
    for cells in (200, 400, 12000):
        scheme = ph.MUSCL(limiter="van-albada")
        solutions[f"MUSCL, {cells} cells"] = solve("shock-sine", scheme, cells)
    draw("compact-shock-sine.png", "rho", [("t = 0.79", solutions, None)])


if __name__ == "__main__":
    parts = {f"table{n}": lambda n=n: print_table(n) for n in PRINTED} | {
        figure.__name__.replace("_", "-"): figure
        for figure in (composite_wave, n_wave, wave_collision, tubes, shock_sine)
    }
    for chosen in [word for word in sys.argv[1:] if word in parts] or parts:
        parts[chosen]()
