"""The bounds of tracers: their extremes on the grid, at the start and before the step.

A smooth crest may rise above its samples. Those that enter later count only where they are.
"""

import math

from parhyp.boundaries import Imposes
from parhyp.discretization.passes import Compute, Exchange, Passes, When, correction, reduction
from parhyp.discretization.plan import TROUBLED
from parhyp.discretization.stencil import BySite, Field, Stencil
from parhyp.equations import Point, WithTracers
from parhyp.finite_volume.maximum_principle import dome
from parhyp.finite_volume.tracers import (
    MASS,
    Tracers,
    bounded_fluxes,
    halves,
    holds_fluid,
    is_inside,
)
from parhyp.formulas import Formula, Vector, maximum, rarely, where
from parhyp.grid.layout import Site
from parhyp.kernels import ScalarInput
from parhyp.problem import Model
from parhyp.schemes.hybrid.safeguards.sensor import FACTOR

# The least of five bends over the largest: so on a sine of 22 cells, but on no worn plateau
_EVEN = 0.75
_ROUND_OFF = 1e-14


def _has_sources(model: Model) -> bool:
    """Whether concentrations may have any. The fluid's own sources leave them as they are."""
    is_plain = getattr(type(model.law.equation), "source", None) is WithTracers.source
    return bool(not is_plain or model.source_functions or model.point_sources or model.layers)


class TracerBounds:
    def __init__(self, stencil: Stencil) -> None:
        self._stencil, self._tracers = stencil, Tracers(stencil.law)
        size, count = stencil.law.size, len(self._tracers.signed(stencil.point()))
        model = stencil.model
        self._follows_crests = _has_sources(model) or any(edge.varies for edge in model.edges)
        # The cell's old state, and then any crests
        self._start = Field("tracers' start", size + count * self._follows_crests, blank=-math.inf)
        self._extremes = ScalarInput("tracers' extremes", count)
        self._ceiling = ScalarInput("tracers' ceiling", count)
        channels = self._start.read()
        self._old, self._crests = stencil.point("cells", channels[:size]), channels[size:]

    def start(self) -> Passes:
        highest = maximum(self._highest(), self._smooth_crests(1, 0))
        return [reduction(highest, self._ceiling, contract=False)]

    def before_step(self) -> Passes:
        crests = self._smooth_crests(2, _EVEN) if self._follows_crests else ()
        formulas = [*self._stencil.state["cells"], *crests]
        keep = Compute(formulas, self._start, False, [*self._highest()], self._extremes)
        return [keep, Exchange(self._start)]

    def corrections(self, fluxes: list[Vector]) -> list[Vector]:
        """To a stage's fluxes, so that they would take the old cells through the step in bounds.

        A Runge-Kutta step is a mean of such steps, and so it is in bounds too.
        """
        stencil, bounds = self._stencil, self._bounds()
        bounded = bounded_fluxes(
            stencil, fluxes, self._old, bounds, stencil.dt, passes_through=False
        )
        return [
            self._tracers.replaced(0 * old, new - old)
            for old, new in zip(fluxes, bounded, strict=True)
        ]

    def after_step(self) -> Passes:
        """Nodes hold no mass, so those out of bounds are simply drawn towards their cells."""

        def drawn_in() -> Passes:
            return correction(self._stencil, self._with_bounded_nodes(), contract=False)

        return [When(lambda values: values[TROUBLED][0] > 0, drawn_in)]

    def out_of_bounds(self) -> Formula:
        """Whether an unknown of the cell is. With sources that is no fault."""
        if _has_sources((stencil := self._stencil).model):
            return False
        excess = (
            stencil.largest_on_cell(site, maximum(*(self._at(site) - self._site_bounds(site, 2))))
            for site in stencil.layout
        )
        return maximum(*excess) > 0

    def _with_bounded_nodes(self) -> BySite:
        stencil, tracers, state = self._stencil, self._tracers, dict(self._stencil.state)
        for site in stencil.layout[1:]:
            node, around = (
                stencil.point(site.name),
                stencil.point().with_primitives(self._mean(site, stencil.point())),
            )
            bounds = self._site_bounds(site, 0)
            room = halves(bounds - tracers.signed(around))
            w = around.primitive + tracers.cut(node.primitive - around.primitive, *room)
            strays = maximum(*(self._at(site) - self._site_bounds(site, 1))) > 0
            drawn = tracers.replaced(node.conserved, node.conserved[MASS] * w)
            state[site.name] = rarely(strays, drawn, node.conserved)
        return state

    def _mean(self, site: Site, cell: Point) -> Vector:
        """Of the primitives in the cells that touch the site; opposite ones are added first."""
        inside = is_inside(self._stencil) & holds_fluid(cell)
        values = where(inside, Vector([1, *cell.primitive]), 0)
        axes = [axis for axis, place in enumerate(site.places) if place.on_face]
        if len(axes) == 1:
            total = values + values.shift(axes[0], -1)
        else:
            total = (values + values.shift(0, -1).shift(1, -1)) + (
                values.shift(0, -1) + values.shift(1, -1)
            )
        return total[1:] / (maximum(total[0], 1) if cell.law.dries else total[0])

    def _highest(self) -> Vector:
        in_use, layout = self._stencil.in_use, self._stencil.layout
        return maximum(*(where(in_use(site), self._at(site), -math.inf) for site in layout))

    def _at(self, site: Site) -> Vector:
        return self._tracers.bounding(self._stencil.point(site.name))

    def _site_bounds(self, site: Site, roundings: int) -> Vector:
        high, low = halves(abs(self._extremes.read()))
        size = maximum(high, low)
        bounds = self._stencil.largest_touching(site, self._bounds())
        return bounds + roundings * _ROUND_OFF * Vector([*size, *size])

    def _bounds(self) -> Vector:
        """A cell's, with what enters through its sides just now."""
        stencil = self._stencil
        bounds = maximum(self._extremes.read(), self._ceiling.read())
        if self._follows_crests:
            bounds = maximum(bounds, stencil.largest_nearby(self._crests))
        for site in stencil.layout[1:]:
            for axis in stencil.axes:
                for on_edge, line in stencil.edges(site, axis, Imposes.STATE, Imposes.VALUES):
                    outer = line.edge.outer_state(self._inner(site), line.data)
                    entering = where(
                        on_edge & stencil.in_use(site), self._tracers.bounding(outer), -math.inf
                    )
                    bounds = maximum(bounds, stencil.largest_on_cell(site, entering))
        return where(is_inside(stencil), bounds, -math.inf)

    def _inner(self, site: Site) -> Point:
        """A boundary node with the old tracers beside it, as its own would excuse themselves."""
        node, old = self._stencil.point(site.name), self._mean(site, self._old)
        return node.with_primitives(self._tracers.replaced(node.primitive, old))

    def _smooth_crests(self, reach: int, evenness: float) -> Vector:
        """How high the tracers may truly be near the cells that are not troubled."""
        stencil, values = self._stencil, self._at(self._stencil.cells)
        rise = sum(dome(values, k, reach, evenness) / len(stencil.axes) for k in stencil.axes)
        return where(stencil.in_use(stencil.cells) & (FACTOR == 0), values + rise, -math.inf)
