"""The symbols that a scheme's formulas are written in."""

from collections.abc import Iterable, Iterator, Mapping

from parhyp.boundaries import Condition, Edge
from parhyp.equations import Point
from parhyp.formulas import Expr, Formula, Vector, where
from parhyp.grid.edge_data import EdgeLine
from parhyp.grid.layout import Layout, Place, Site
from parhyp.kernels import GridInput, LineInput, ScalarInput
from parhyp.problem import Model

BySite = Mapping[str, Vector]  # one vector per site of the layout, by the site's name


class Stencil:
    """One cell of a grid of any size. Its neighbours are reached with `.shift(axis, cells)`.

    A cell owns its lower faces, so the flux through its upper face is `flux.shift(axis, 1)`.
    """

    def __init__(self, model: Model, layout: Layout) -> None:
        self.model, self.law, self.layout = model, model.law, layout
        self.axes = range(model.ndim)
        self.sites = {site.name: site for site in layout}
        self.time, self.dt = ScalarInput("clock", 5).read()[:2]
        self.time_scale = ScalarInput("clock", 5).read()[2]  # the step at Courant number 1
        self.per_h = tuple(ScalarInput("clock", 5).read()[3 + k] for k in self.axes)  # 1/Δx, 1/Δy
        self.state = self.read("state")
        self.medium = self.read("medium", len(self.law.medium))
        # 1 in the cells where the medium jumps, for laws whose waves feel the medium
        self.medium_jumps = GridInput("medium jumps", 1).read()[0]
        self.edge_lines: dict[tuple[Edge, Site], EdgeLine] = {}

    def read(self, array: str, variables: int | None = None) -> BySite:
        """Another array with the same sites, which is passed by this name to `Space.bind`."""
        size = self.law.size if variables is None else variables
        channels = GridInput(array, size * len(self.layout)).read()
        return {
            site.name: channels[k * size : (k + 1) * size] for k, site in enumerate(self.layout)
        }

    def point(self, site: str = "cells", state: Vector | None = None) -> Point:
        """The law in the site's medium, at its own state or at another in the same variables."""
        state = self.state[site] if state is None else state
        return Point(self.law, state, self.medium[site], primitive=self.sites[site].primitive)

    def frequencies(self, point: Point) -> list[Formula]:
        """Along each axis, how many cells the fastest wave crosses in unit time."""
        return [point.max_speed(axis) * self.per_h[axis] for axis in self.axes]

    def placed(self, site: Site, axis: int, place: Place) -> Site:
        """The site that differs from this one by having that place along the axis."""
        places = (*site.places[:axis], place, *site.places[axis + 1 :])
        return next(other for other in self.layout if other.places == places)

    def divergence(self, fluxes: Iterable[Vector]) -> Formula:
        """Of the fluxes through the cell's lower faces, one for each axis."""
        return sum((flux.shift(k, 1) - flux) * self.per_h[k] for k, flux in enumerate(fluxes))

    def packed(self, values: BySite) -> list[Expr]:
        """A kernel's outputs for an array like the state. Unused unknowns are zero."""
        return [x for site in self.layout for x in where(self.in_use(site), values[site.name], 0)]

    # The boundary

    def faces_from(self, axis: int, *, high: bool) -> Expr:
        """How many cells lie between this cell's lower face and one end of the axis."""
        return LineInput(f"distance {axis}", 2, axis).read()[high]

    def wall_signs(self, axis: int, *, primitive: bool = False) -> Vector:
        """How each variable reflects in a wall across the axis."""
        signs = self.law.mirror_signs(axis, primitive=primitive)
        assert signs is not None  # the model has refused a wall without them
        return Vector(signs)

    def in_use(self, site: Site) -> Formula:
        """False in the extra element that holds the last face, for its other unknowns."""
        used: Formula = True
        for axis in self.axes:
            padded = not self.model.periodic[axis] and any(
                s.places[axis].on_face for s in self.layout
            )
            if padded and not site.places[axis].on_face:
                used = used & (self.faces_from(axis, high=True) > 0)
        return used

    def edges(
        self, site: Site, axis: int, *kinds: type[Condition]
    ) -> Iterator[tuple[Formula, EdgeLine]]:
        """For each edge of these kinds across the axis: whether the site is on it, and its data."""
        for edge in self.model.edges:
            if (
                edge.axis == axis
                and site.places[axis].on_face
                and isinstance(edge.condition, kinds)
            ):
                fresh = EdgeLine(f"edge {len(self.edge_lines)}", edge, site, self.law.size)
                line = self.edge_lines.setdefault((edge, site), fresh)
                yield (self.faces_from(axis, high=edge.high) == 0) & line.covers, line
