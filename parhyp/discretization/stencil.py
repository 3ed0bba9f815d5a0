"""The symbols that a scheme's formulas are written in."""

import copy
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from parhyp.boundaries import Edge, Imposes
from parhyp.discretization.band import ZONE, first_unused, with_band
from parhyp.discretization.geometry import Balance, Geometry
from parhyp.discretization.mapped import MappedGeometry
from parhyp.equations import Point
from parhyp.equations.turning import Basis
from parhyp.formulas import Expr, Formula, Vector, maximum, sqrt, where
from parhyp.grid.edge_data import EdgeLine
from parhyp.grid.layout import Layout, Place, Site, face_across, shown
from parhyp.kernels import GridInput, ScalarInput
from parhyp.problem import Model

BySite = Mapping[str, Vector]  # one vector per site of the layout, by the site's name

CLOCK = ScalarInput("clock", 3)  # the time, the step, and the step at Courant number 1


@dataclass(frozen=True)
class Field(GridInput):
    """An array on the grid. It is allocated when a pass first needs it."""

    exchanged: bool = True  # if not, a kernel that reads its ghosts is refused
    blank: float = 0.0  # its value until it is written, and beyond the boundary

    def by_site(self, sites: Sequence[Site]) -> BySite:
        """Its channels, shared out among these sites."""
        channels, size = self.read(), self.channels // len(sites)
        return {site.name: channels[k * size : (k + 1) * size] for k, site in enumerate(sites)}


# 1 in the cells where an auxiliary field that the waves feel has a jump
MEDIUM_JUMPS = Field("medium jumps", 1)


class Stencil:
    """One cell of a grid of any size. Its neighbours are reached with `.shift(axis, cells)`.

    A cell owns its lower faces, so the flux through its upper face is `flux.shift(axis, 1)`.
    """

    def __init__(self, model: Model, layout: Layout) -> None:
        self.model, self.law, self.layout = model, model.law, layout
        self.shown = shown(layout)
        self.axes, self.geometry = range(model.ndim), Geometry(model.ndim, model.power)
        if model.mapping:
            self.geometry = MappedGeometry(model.ndim, model.turning)
        self.basis, self.plain = Basis(), self  # see `turned`
        self.sites, self.cells = {site.name: site for site in layout}, layout[0]
        self.time, self.dt, self.time_scale = CLOCK.read()
        self.per_h = tuple(self.geometry.cells_per_length.read())  # 1/Δx, 1/Δy for users' schemes
        self.unknowns = Field("state", self.law.size * len(layout))
        self.auxiliary = Field("medium", len(self.law.medium) * len(layout))
        self.state, self.medium = self.unknowns.by_site(layout), self.auxiliary.by_site(layout)
        own = {site.places: self.medium[site.name] for site in self.shown}
        hidden = (site for site in layout if site.hidden and site.places in own)
        self.medium = {**self.medium, **{s.name: own[s.places] for s in hidden}}

    def along(self, axis: int) -> "Stencil":
        """The same symbols with this axis alone in `axes`, for one sweep."""
        other = copy.copy(self)
        other.axes = range(axis, axis + 1)
        return other

    def at(self, site: Site) -> "Stencil":
        """With the widths and normals of this site in place of the cell's, where those differ."""
        if (geometry := self.geometry.at(site)) is self.geometry:
            return self
        other = copy.copy(self)
        other.geometry = geometry
        return other

    def at_point(self, axis: int, normal: Vector, size: Formula) -> "Stencil":
        """On a mapped grid: `turned` to a point's normal across the axis, and with its width."""
        geometry = self.geometry
        assert isinstance(geometry, MappedGeometry)
        area, turning = sqrt(sum(normal * normal)), geometry.turning
        other = copy.copy(
            self.turned(Basis.facing(turning, normal * (1 / area), axis) if turning else Basis())
        )
        other.geometry = geometry.with_width(axis, area * (1 / size))
        return other

    def turned(self, basis: Basis) -> "Stencil":
        """The law, the states and the sides' data along this basis, for formulas without shifts."""
        if not basis.turning:
            return self
        other = copy.copy(self)
        other.law, other.basis = basis.turning.law, basis
        other.state = {name: basis.conserved(state) for name, state in self.state.items()}
        other.medium = {name: basis.medium(medium) for name, medium in self.medium.items()}
        return other

    def weighted(self, values: BySite) -> BySite:
        return {s.name: self.geometry.at(s).weighted(values[s.name]) for s in self.shown}

    def normals(self, axis: int) -> BySite:
        """On a mapped grid: each site's mean normal across the axis, times its area."""
        geometry = self.geometry
        assert isinstance(geometry, MappedGeometry)
        return {site.name: geometry.at(site).normal(axis) for site in self.shown}

    def facing(self, point: Point, axis: int) -> Point:
        """The state with its vectors turned, so that the axis is the cell's normal."""
        return self.geometry.basis(axis).point(point)

    def field(self, name: str) -> Field:
        """A field that is shaped like the state, and is read cell by cell."""
        return Field(name, self.unknowns.channels, exchanged=False)

    def point(self, site: str = "cells", state: Vector | None = None) -> Point:
        """The law in the site's medium, at its own state or at another in the same variables."""
        state = self.state[site] if state is None else state
        return Point(self.law, state, self.medium[site], primitive=self.sites[site].primitive)

    def frequencies(self, point: Point) -> list[Formula]:
        """Along each axis, how many cells the fastest wave crosses in unit time."""
        speeds = (self.geometry.stretch(k) * self.facing(point, k).max_speed(k) for k in self.axes)
        return list(map(self.geometry.in_cells, speeds, self.axes))

    def hoop_flux(self, point: Point) -> Vector:
        """Around the axis of a symmetry; else zero."""
        return point.at(self.model.hoop_flux)

    def packed(self, values: BySite) -> list[Expr]:
        """The channels of a field with these sites. Unused unknowns are zero, or NaN in a solid."""
        sites = (site for site in self.layout if site.name in values)
        kept = ((s, where(self.is_in_fluid(s), values[s.name], math.nan)) for s in sites)
        return [x for site, own in kept for x in where(self._is_in_domain(site), own, 0)]

    def around_obstacles(self, balances: Sequence[Balance]) -> list[Balance]:
        """A scheme's balances of the cells, with the band's in their place near obstacles."""
        return [with_band(self.geometry, x) if self.model.obstacles else x for x in balances]

    # Neighbours

    def placed(self, site: Site, axis: int, place: Place) -> Site:
        """The site that differs from this one by having that place along the axis."""
        places = (*site.places[:axis], place, *site.places[axis + 1 :])
        return next(other for other in self.layout if other.places == places)

    def face(self, axis: int) -> Site | None:
        """The mean over the cell's lower face across the axis, if the layout has one."""
        places = face_across(axis, self.model.ndim).places
        return next((site for site in self.layout if site.places == places), None)

    def largest_nearby(self, per_cell: Formula, reach: int = 1) -> Formula:
        """The largest value within `reach` cells along every axis."""
        for axis in self.axes:
            per_cell = maximum(*(per_cell.shift(axis, k) for k in range(-reach, reach + 1)))
        return per_cell

    def largest_on_cell(self, site: Site, per_site: Formula, side: int = 1) -> Formula:
        """The largest value among the site's unknowns that touch the cell."""
        for axis, place in enumerate(site.places):
            if place.on_face:
                per_site = maximum(per_site, per_site.shift(axis, side))
        return per_site

    def largest_touching(self, site: Site, per_cell: Formula) -> Formula:
        """The largest value among the cells that touch the site."""
        return self.largest_on_cell(site, per_cell, side=-1)

    def near_medium_jump(self, reach: int) -> Formula:
        """Whether the waves feel a jump of the medium within `reach` cells."""
        if not self.law.wave_medium:
            return False
        return self.largest_nearby(MEDIUM_JUMPS.read()[0], reach) > 0

    # The boundary

    def is_inner(self, axis: int) -> Formula:
        """Whether the lower face has a cell of the domain on either side."""
        if self.model.periodic[axis]:
            return True
        low, high = (self.geometry.faces_from(axis, high=high) for high in (False, True))
        return (low > 0) & (high > 0)

    def is_inner_cell(self, axis: int) -> Formula:
        """Whether both of the cell's faces along the axis are such."""
        return self.is_inner(axis) & Vector([self.is_inner(axis)])[0].shift(axis, 1)

    def in_use(self, site: Site) -> Formula:
        """Whether the site's unknown holds a state."""
        return self._is_in_domain(site) & self.is_in_fluid(site)

    def is_in_fluid(self, site: Site) -> Formula:
        """False in a solid, and for a node that touches a cell without nodes."""
        if not self.model.obstacles:
            return True
        return first_unused(site) > self.largest_touching(site, ZONE)

    def _is_in_domain(self, site: Site) -> Formula:
        """False in the extra element that holds the last face, for its other unknowns."""
        used: Formula = True
        for axis in self.axes:
            padded = not self.model.periodic[axis] and any(
                s.places[axis].on_face for s in self.layout
            )
            if padded and not site.places[axis].on_face:
                used = used & (self.geometry.faces_from(axis, high=True) > 0)
        return used

    def line(self, edge: Edge, site: Site) -> EdgeLine:
        return replace(EdgeLine.of(edge, site, self.plain.law), basis=self.basis)

    def edges(self, site: Site, axis: int, *kinds: Imposes) -> Iterator[tuple[Formula, EdgeLine]]:
        """For each edge of these kinds across the axis: whether the site is on it, and its data."""
        for edge in () if site.hidden else self.model.edges:
            if edge.axis == axis and site.places[axis].on_face and edge.imposes in kinds:
                line = self.line(edge, site)
                yield (self.geometry.faces_from(axis, high=edge.high) == 0) & line.covers, line
