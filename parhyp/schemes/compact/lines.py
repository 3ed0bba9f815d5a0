"""The tensor layout as lines of 1D data, and work arrays for the solves along them."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass

from parhyp.discretization.space import Space, kernel_for
from parhyp.discretization.stencil import BySite, Stencil
from parhyp.formulas import Formula, Vector, where
from parhyp.grid.distributed import Ghosted
from parhyp.grid.layout import CELL, Site
from parhyp.grid.mesh import Array
from parhyp.kernels import GridInput
from parhyp.schemes.compact.tridiagonal import Band, GridLines, LineSolver
from parhyp.schemes.hybrid.lines import Line


def pairs_along(stencil: Stencil, axis: int) -> dict[Site, Site]:
    """Each site that is a node across the axis, with the average that follows it on its line."""
    nodes = (site for site in stencil.layout if site.places[axis].on_face)
    return {node: stencil.placed(node, axis, CELL) for node in nodes}


def lines_along(stencil: Stencil, data: BySite, axis: int) -> dict[Site, Line]:
    """The data's lines by their nodes, as far as the data have both of a line's sites."""
    return {
        node: Line(axis, data[node.name], data[average.name])
        for node, average in pairs_along(stencil, axis).items()
        if node.name in data and average.name in data
    }


def closed(
    stencil: Stencil,
    axis: int,
    interior: Vector,
    closure: Callable[[int, int], Vector],
    rows: int,
    *,
    of_cells: bool = False,
) -> Vector:
    """`interior`, but `closure(row, inward)` in the first rows from each boundary.

    `inward` is 1 at the low end and -1 at the high end. The rows are faces, or else cells.
    """
    for high in (False, True) if not stencil.model.periodic[axis] else ():
        distance = stencil.faces_from(axis, high=high) - (high and of_cells)
        for row in range(rows):
            interior = where(distance == row, closure(row, -1 if high else 1), interior)
    return interior


@dataclass(frozen=True)
class LineSystem:
    """A banded system along an axis for each of some sites. Formulas read it as `solution`."""

    name: str
    axis: int
    band: Band
    right_sides: Mapping[Site, Vector]

    @property
    def solution(self) -> BySite:
        size = len(next(iter(self.right_sides.values())))
        channels = GridInput(self.name, size * len(self.right_sides)).read()
        return {
            site.name: channels[k * size : (k + 1) * size]
            for k, site in enumerate(self.right_sides)
        }

    def outputs(self, stencil: Stencil) -> list[Formula]:
        return [
            x for site, b in self.right_sides.items() for x in where(stencil.in_use(site), b, 0)
        ]


class Solves:
    """Systems solved in turn, each of which may read the earlier ones. All is collective."""

    def __init__(
        self,
        space: Space,
        lines: Sequence[GridLines],
        systems: Iterable[LineSystem],
        **inputs: Array,
    ) -> None:
        self._space = space
        self.arrays: dict[str, Array] = {}  # the solutions with their ghosts, by name
        self._steps = []
        for system in systems:
            outputs = system.outputs(space.stencil)
            work = Ghosted(space.grid, len(outputs))
            kernel = kernel_for(space.stencil, outputs)
            fill = space.bind(kernel, work.interior, rows=None, **inputs, **self.arrays)
            extra = next(iter(system.right_sides)).places[system.axis].on_face
            solve = LineSolver(lines[system.axis], system.band, work.interior, extra)
            self._steps.append((fill, solve, work))
            self.arrays[system.name] = work.array

    def __call__(self) -> None:
        scalars = self._space.scalars(0.0)
        for fill, solve, work in self._steps:
            fill(*scalars)
            solve()
            work.exchange()
