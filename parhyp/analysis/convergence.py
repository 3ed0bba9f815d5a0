"""Errors and observed orders under refinement."""

import math
from collections.abc import Iterable
from dataclasses import astuple, dataclass
from itertools import pairwise
from typing import TYPE_CHECKING, Any

from mpi4py import MPI

from parhyp.analysis.grids import Cells, checked_grids, checked_variable, label
from parhyp.analysis.reference import differences, has_counterpart
from parhyp.analysis.report import Report, columns
from parhyp.discretization.scheme import Scheme
from parhyp.errors import InputError, positive_number
from parhyp.output.solution import Norms
from parhyp.problem import Model, Problem
from parhyp.schemes.registry import check_support
from parhyp.simulation import solve
from parhyp.simulation.choice import chosen_scheme
from parhyp.simulation.settings import checked_comm

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_NORMS = ("L1", "L2", "max")


@dataclass(frozen=True)
class Level:
    """One grid. `errors` and `orders` are by site; the coarsest grid has no orders."""

    cells: Cells
    steps: int
    seconds: float
    errors: dict[str, Norms]
    orders: dict[str, Norms]


@dataclass(frozen=True, eq=False, repr=False)
class Convergence(Report):
    scheme: str
    variable: str
    reference: Cells | None  # the grid that stands in for an exact solution
    levels: list[Level]

    def _lines(self) -> list[str]:
        against = f"{label(self.reference)} cells" if self.reference else "the exact solution"
        lines = [f"{self.scheme}: errors of {self.variable} against {against}"]
        for site in self.levels[0].errors:
            heads = [head for norm in _NORMS for head in (norm, "order")]
            rows: list[list[object]] = [["cells", "steps", "seconds", *heads]]
            for level in self.levels:
                orders = astuple(level.orders[site]) if level.orders else [math.nan] * 3
                rows.append([label(level.cells), level.steps, f"{level.seconds:.3g}"])
                for error, order in zip(astuple(level.errors[site]), orders, strict=True):
                    rows[-1] += [f"{error:.3e}", "" if math.isnan(order) else f"{order:.2f}"]
            lines += ["", f"At {site}", *columns(rows)]
        return lines

    def _draw(self, figure: "Figure") -> None:
        axes = figure.add_subplot(xlabel="cells along x", ylabel=f"error of {self.variable}")
        axes.set_title(self.scheme, fontsize="small")
        cells = [level.cells[0] for level in self.levels]
        for k, site in enumerate(self.levels[0].errors):
            errors = [level.errors[site] for level in self.levels]
            last = self.levels[-1].orders
            order = f", order {last[site].l1:.2f}" if last else ""
            axes.plot(cells, [e.l1 for e in errors], f"C{k}o-", label=f"{site}: L1{order}")
            axes.plot(cells, [e.linf for e in errors], f"C{k}:", label=f"{site}: max")
        axes.set(xscale="log", yscale="log" if any(e.linf for e in errors) else "linear")
        axes.set_xticks(cells, list(map(str, cells)))
        axes.set_xticks([], minor=True)
        axes.legend(fontsize="small")


def converge(
    problem: Problem,
    scheme: Scheme | str,
    cells: Iterable[int | Cells],
    *,
    variable: str | None = None,
    cfl: float | None = None,
    dt_power: float = 1,
    sampling: str = "average",
    comm: MPI.Intracomm | None = None,
) -> Convergence:
    """Collective. Solve on each grid, and measure the errors at all of the scheme's sites.

    They are against `problem.exact`, or else the finest grid, which must be a multiple of the
    others. `cfl` holds on the coarsest grid, and Δt then shrinks as h to the power `dt_power`.
    """
    model, comm = Model(problem), checked_comm(comm)
    grids, variable = checked_grids(model, cells, 2), checked_variable(model, variable)
    scheme = chosen_scheme(scheme, model, comm, grids)
    check_support(scheme, model)
    if positive_number("dt_power", dt_power) < 1:
        raise InputError(f"dt_power is {dt_power}; give at least 1, or the fine grids are unstable")
    if problem.exact is None and sampling != "average":
        raise InputError(
            f"sampling is {sampling!r}; without an exact solution it must be 'average'"
        )
    if cfl is not None or dt_power != 1:
        cfl = scheme.default_cfl(model) if cfl is None else positive_number("cfl", cfl)

    solutions = []
    for grid in grids:
        scaled = cfl and cfl * (grids[0][0] / grid[0]) ** (dt_power - 1)
        solutions.append(solve(problem, scheme, grid, cfl=scaled, sampling=sampling, comm=comm))
    sites = scheme.sites(model.ndim)
    if problem.exact is None:
        finest = solutions.pop()
        errors = [
            {
                s.name: differences(model, run, finest, s)[variable]
                for s in filter(has_counterpart, sites)
            }
            for run in solutions
        ]
    else:
        errors = [{s.name: run.errors(variable, s.name) for s in sites} for run in solutions]

    orders: list[dict[str, Any]] = [{}]
    for (coarse, before), (fine, after) in pairwise(zip(grids, errors, strict=False)):
        orders.append({s: _orders(before[s], after[s], fine[0] / coarse[0]) for s in after})
    levels = [
        Level(grid, run.steps, comm.allreduce(run.seconds, MPI.MAX), *measured)
        for grid, run, *measured in zip(grids, solutions, errors, orders, strict=False)
    ]
    return Convergence(
        comm, scheme.spelling, variable, None if problem.exact else grids[-1], levels
    )


def _orders(coarse: Norms, fine: Norms, refinement: float) -> Norms:
    pairs = zip(astuple(coarse), astuple(fine), strict=True)
    return Norms(*(math.log(a / b, refinement) if a and b else math.nan for a, b in pairs))
