"""Every example of Zeng (2018), "A hybrid FD-FV method for first-order hyperbolic conservation
laws on Cartesian grids": its Tables 3 and 4, and its figures.

    python hybrid_fdfv.py

takes a minute or two, prints the tables and writes hybrid-*.png into the current folder.
"""

import dataclasses
from functools import cache

import numpy as np
from matplotlib.figure import Figure

import parhyp as ph
from parhyp.cases import case
from parhyp.cases.smooth import ricker

# The paper's operators as (order, bias), and the Courant numbers that reproduce its tables
OPERATORS = {"1up": (2, 0), "2up": (3, 0), "3ub": (4, 0), "3up": (4, 1), "4ub": (5, 0)}
COURANT = {"1up": 0.735, "2up": 0.9 * 0.409, "3ub": 0.735, "3up": 0.9 * 0.309, "4ub": 0.9 * 0.494}

# L1 errors of u at nodes, u of averages, p at nodes and p of averages. Two misprinted exponents of
# 3up at 320 cells are corrected. The row of 2up at 160 cells was run with a far smaller step.
TABLE_3 = {
    "1up": {
        40: (6.61e-3, 4.72e-3, 7.54e-3, 5.98e-3),
        80: (1.80e-3, 1.33e-3, 2.01e-3, 1.61e-3),
        160: (4.70e-4, 3.50e-4, 5.17e-4, 4.14e-4),
        320: (1.20e-4, 8.98e-5, 1.31e-4, 1.05e-4),
    },
    "2up": {
        40: (4.05e-4, 3.54e-4, 4.62e-4, 4.10e-4),
        80: (5.18e-5, 4.54e-5, 5.92e-5, 5.23e-5),
        160: (5.88e-6, 5.11e-6, 6.68e-6, 5.83e-6),
        320: (8.21e-7, 7.22e-7, 9.33e-7, 8.26e-7),
    },
    "3ub": {
        40: (7.66e-5, 6.61e-5, 7.85e-5, 6.49e-5),
        80: (5.20e-6, 4.46e-6, 5.29e-6, 4.26e-6),
        160: (3.36e-7, 2.87e-7, 3.39e-7, 2.72e-7),
        320: (2.13e-8, 1.82e-8, 2.13e-8, 1.71e-8),
    },
    "3up": {
        40: (4.39e-5, 3.63e-5, 4.32e-5, 3.27e-5),
        80: (2.82e-6, 2.43e-6, 2.82e-6, 2.21e-6),
        160: (1.79e-7, 1.54e-7, 1.78e-7, 1.41e-7),
        320: (1.12e-8, 9.70e-9, 1.12e-8, 8.89e-9),
    },
    "4ub": {
        40: (8.12e-6, 6.63e-6, 8.40e-6, 6.51e-6),
        80: (2.94e-7, 2.69e-7, 3.09e-7, 2.64e-7),
        160: (9.78e-9, 9.09e-9, 1.02e-8, 9.13e-9),
        320: (3.15e-10, 2.93e-10, 3.27e-10, 2.94e-10),
    },
}

# By order and cells: L1 errors of rho, u, v and p at nodes, then of averages. The entry
# 8.38e-2 disagrees with the rate printed beside it, 1.89, which implies 8.80e-2.
TABLE_4 = {
    2: {
        20: (1.94, 6.12, 5.46, 2.46, 1.87, 6.36, 5.76, 2.41),
        40: (0.848, 2.74, 2.06, 1.09, 0.812, 2.79, 2.08, 1.03),
        80: (0.256, 0.825, 0.592, 0.326, 0.241, 0.819, 0.583, 0.291),
        160: (6.98e-2, 0.218, 0.155, 8.38e-2, 6.26e-2, 0.214, 0.150, 7.56e-2),
    },
    3: {
        20: (0.250, 0.729, 0.606, 0.365, 0.238, 0.693, 0.570, 0.353),
        40: (4.52e-2, 0.130, 0.111, 5.73e-2, 4.34e-2, 0.129, 0.110, 5.71e-2),
        80: (6.33e-3, 1.81e-2, 1.56e-2, 7.88e-3, 6.10e-3, 1.87e-2, 1.60e-2, 8.08e-3),
        160: (8.24e-4, 2.31e-3, 2.01e-3, 1.02e-3, 7.83e-4, 2.50e-3, 2.16e-3, 1.21e-3),
    },
}


def published(operator):
    order, bias = OPERATORS[operator]
    return ph.Hybrid(order=order, bias=bias, safeguards=False)


@cache
def euler_reference():
    return ph.solve(case("euler-wave").problem, published("4ub"), 2560)


def table_3_row(operator, cells):
    cfl = 0.04 if (operator, cells) == ("2up", 160) else COURANT[operator]
    sampling = "point" if operator == "1up" else "average"
    run = ph.solve(
        case("euler-wave").problem, published(operator), cells, cfl=cfl, sampling=sampling
    )

    fine = euler_reference()
    rho, rho_u, energy = (
        fine.gather(q).reshape(cells, -1).mean(axis=1) for q in ("rho", "rho_u", "E")
    )
    averages = dict(u=rho_u / rho, p=0.4 * (energy - rho_u**2 / rho / 2))
    errors = []
    for name in "up":
        nodes = fine.gather(name, at="nodes")[:: 2560 // cells]
        errors += [run.gather(name, at="nodes") - nodes, run.gather(name) - averages[name]]
    return [2 * abs(error).mean() for error in errors]


def table_4_row(order, cells):
    problem, scheme = case("vortex").problem, ph.Hybrid(order, "faces", safeguards=False)
    options = dict(cfl=0.5, sampling="point") if order == 2 else dict(cfl=0.9 * 0.306)
    run = ph.solve(problem, scheme, cells, **options)

    # The paper compares the primitives of the averages with averages of the exact primitives.
    gauss = np.polynomial.legendre.leggauss(order - 1)[0] * 5 / cells
    x, y = np.meshgrid(run.x, run.y)
    exact = [problem.initial(x + dx, y + dy) for dx in gauss for dy in gauss]
    faces = [f"{axis}_faces{k}" for axis in "xy" for k in ([""] if order == 2 else ["_1", "_2"])]
    names = ("rho", "u", "v", "p")
    nodes = [np.mean([run.errors(name, at=face).l1 for face in faces]) for name in names]
    averages = [abs(run.gather(q) - np.mean([e[q] for e in exact], axis=0)).mean() for q in names]
    return [100 * error for error in nodes + averages]


def print_table(title, table, row):
    print(f"\n{title}: obtained, and the largest gap to the printed values")
    for method, rows in table.items():
        for cells, printed in rows.items():
            obtained = np.array(row(method, cells))
            gap = abs(obtained / printed - 1).max()
            print(f"{method:>4}{cells:5}", *(f"{error:.3e}" for error in obtained), f" {gap:.2%}")


def plot_convergence(name):
    """Figures 4.1 and 4.2"""
    figure, grids = Figure(figsize=(9, 4), layout="constrained"), (20, 40, 80, 160)
    panels = figure.subplots(1, 2, sharey=True)
    for operator in OPERATORS:
        runs = [ph.solve(case(name).problem, published(operator), n) for n in grids]
        for panel, site in zip(panels, ("cells", "nodes"), strict=True):
            panel.loglog(grids, [run.errors("q", at=site).l1 for run in runs], "o-", label=operator)
            panel.set(xlabel="cells", title=f"mean error at {site}")
            panel.set_xticks(grids, labels=grids)
            panel.minorticks_off()
    panels[0].legend()
    figure.savefig(f"hybrid-{name}.png")


def plot_buckley_leverett():
    """Figure 4.4. As published, the schemes miss the entropy solution near x = 0.5."""
    problem, figure = case("buckley-leverett").problem, Figure(layout="constrained")
    panel, x = figure.subplots(), np.linspace(-0.5, 2.5, 2001)
    panel.plot(x, problem.exact(x, 0.5)["q"], "k", label="entropy solution")
    for label, scheme in {**{k: published(k) for k in OPERATORS}, "default": ph.Hybrid()}.items():
        run = ph.solve(problem, scheme, 150)
        panel.plot(run.x, run.gather("q"), linewidth=1, label=label)
    panel.set(xlabel="x", ylabel="saturation")
    panel.legend()
    figure.savefig("hybrid-buckley-leverett.png")


def plot_elasticity(cells=201):
    """Figure 4.5: the force acts on the middle cell's average alone."""
    h = 2 / cells

    def force(state, x, y, t):
        return dict(u=ricker(t) / h**2 * ((abs(x) < 0.49 * h) & (abs(y) < 0.49 * h)))

    problem = dataclasses.replace(case("elasticity").problem, source=force)
    schemes = {
        "MUSCL": ph.MUSCL(limiter="van-albada", flux="rusanov"),
        "second order": ph.Hybrid(2, "faces", safeguards=False),
        "third order": ph.Hybrid(3, "faces", safeguards=False),
    }
    figure = Figure(figsize=(13, 4), layout="constrained")
    for panel, (title, scheme) in zip(figure.subplots(1, 3), schemes.items(), strict=True):
        run = ph.solve(problem, scheme, cells)
        speed = np.hypot(run.gather("u"), run.gather("v"))
        figure.colorbar(panel.pcolormesh(run.x, run.y, speed), label="speed")
        panel.set(title=title, aspect="equal", xlabel="x", ylabel="y")
    figure.savefig("hybrid-elasticity.png")


if __name__ == "__main__":
    print_table("Table 3", TABLE_3, table_3_row)
    print_table("Table 4", TABLE_4, table_4_row)
    plot_convergence("advection")
    plot_convergence("advection-inflow")
    plot_buckley_leverett()
    plot_elasticity()
