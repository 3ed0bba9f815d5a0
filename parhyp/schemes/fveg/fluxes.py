"""The flux through an edge: states evolved by half a step, and a quadrature of their fluxes."""

from functools import cached_property, reduce
from operator import or_
from typing import NamedTuple

from parhyp.discretization.stencil import Stencil
from parhyp.equations import Point
from parhyp.finite_volume.positivity import first_order_where
from parhyp.finite_volume.riemann import in_slow_shock
from parhyp.finite_volume.riemann.hll import hll
from parhyp.formulas import Formula, Vector, maximum, minimum
from parhyp.schemes.fveg.circle import Circle, Drift
from parhyp.schemes.fveg.evolution import Cone
from parhyp.schemes.fveg.recovery import ABSENT, LINE, MIDDLE, WHOLE_EDGE, Place, Spot, smoothness
from parhyp.schemes.fveg.sound import Sound

# Between neighbouring cells, larger ratios than these are beyond a linearisation. They lie just
# above 2 and 4, so that round-off does not decide for data that jump by those.
_PRESSURE_RATIO, _DENSITY_RATIO = 2.0 + 1e-9, 4.0 + 1e-9
# From the Fourier symbol: a wave whose path is closer to a grid line than this would grow.
_LEAST_SLOPE = 0.05


class Options(NamedTuple):
    variant: str
    quadrature: str
    limiter: bool
    safeguards: bool


class Fluxes:
    """A vertex is one formula for the four edges that meet there, so it is evolved once."""

    def __init__(self, options: Options, stencil: Stencil) -> None:
        self._options, self._stencil = options, stencil
        self._falls_back = options.safeguards and not stencil.law.is_linear
        self._cell = stencil.point()
        self._vertex = self._on_edge(0, LINE)
        self._corners = self._vertex.mean(self._cell.primitive)
        self._limiter = smoothness(self._cell.primitive, stencil.axes)

    def through(self, axis: int) -> Vector:
        """Through the cell's lower edge across the axis."""
        flux, states = self._quadrature(axis)
        if not self._falls_back:
            return flux
        rough = self._rough_vertex
        if self._stencil.model.ndim == 2:
            rough = rough | rough.shift(1 - axis, 1)
        for state in states:
            rough = rough | ~state.admissible
        return first_order_where(rough, flux, self._stencil, axis, hll)

    def evolved(self, spot: Spot) -> Point:
        """The state at the spot after half a step: (3.13), (3.15) or (3.16)."""
        options, stencil, cells = self._options, self._stencil, self._cell.primitive
        sound = Sound(self._frozen(spot))
        drifts = [Drift.at(flow * (1 / sound.speed)) for flow in (*sound.flow, 0)[:2]]
        halves = [stencil.geometry.in_cells(stencil.dt / 2, axis) for axis in stencil.axes]
        radii = [sound.speed * half for half in (*halves, 0)[:2]]

        steps = spot.constant(cells)
        state: Formula = 0
        if options.variant != "C":
            # One Ψ for the whole cone, or the recovered data would not be continuous.
            share = minimum(*spot.touching(self._limiter)) if options.limiter else 1
            recovered = {key: share * c for key, c in spot.continuous(self._corners).items()}
            state = Cone(sound, Circle(*drifts), radii, recovered).evolve_bilinear()
            covered = spot.constant(self._recovered_means) if options.variant == "A" else steps
            steps = {key: step - share * covered[key] for key, step in steps.items()}
        if options.safeguards:
            drifts = self._steadied(spot, drifts)
        return self._point(state + Cone(sound, Circle(*drifts), radii, steps).evolve_constant())

    def _steadied(self, spot: Spot, drifts: list[Drift]) -> list[Drift]:
        """Drifts for E_const that leave neither sound nor entropy waves unstable.

        In a flow nearly along the grid, a vertex that takes all its entropy from one side of the
        stream is antidiffusive: (3.7). So it leans that way only as far as the flow does. The
        slow sound wave has the same fault where the flow is barely supersonic across the stream.
        """
        if spot != Spot(LINE, LINE):
            return [drift.capped() for drift in drifts]
        in_cells = self._stencil.geometry.in_cells
        rates = [in_cells(drift.mach, axis) for axis, drift in enumerate(drifts)]
        scale = 1 / (maximum(*rates) + 1e-100)
        steadied = []
        for axis, drift in enumerate(drifts):
            creeping = rates[axis] - in_cells(1, axis) < _LEAST_SLOPE * rates[1 - axis]
            capped = drift.capped((drift.mach > 1) & creeping)
            steadied.append(capped._replace(lean=scale * rates[axis]))
        return steadied

    def _quadrature(self, axis: int) -> tuple[Vector, list[Point]]:
        """The flux, and the states that it uses besides those at the vertices."""
        rule = self._options.quadrature
        if self._stencil.model.ndim == 1:
            return self._at_vertex.flux(axis), []
        if rule == "exact":
            mean = self.evolved(self._on_edge(axis, WHOLE_EDGE))
            return mean.flux(axis), [mean]
        ends = self._at_vertex.flux(axis) + self._at_vertex.flux(axis).shift(1 - axis, 1)
        if rule == "trapezoid":
            return ends / 2, []
        middle = self.evolved(self._on_edge(axis, MIDDLE))
        return (ends + 4 * middle.flux(axis)) / 6, [middle]

    @cached_property
    def _at_vertex(self) -> Point:
        return self.evolved(self._vertex)

    @cached_property
    def _recovered_means(self) -> Vector:
        """μx² μy² U, the cell averages of the continuous recovery."""
        centre = Spot(MIDDLE, MIDDLE if self._stencil.model.ndim == 2 else ABSENT)
        return centre.mean_of_vertices(self._corners)

    @cached_property
    def _rough_vertex(self) -> Formula:
        law, around = self._stencil.law, list(self._vertex.touching(self._cell.primitive))
        highest, lowest = maximum(*around), minimum(*around)
        rough = ~self._at_vertex.admissible
        for k, is_pressure in enumerate(Sound(self._cell).compressed):
            if law.primitive_names[k] in law.positive_names:
                ratio = _PRESSURE_RATIO if is_pressure else _DENSITY_RATIO
                rough = rough | (highest[k] > ratio * lowest[k])
        # The tail of a slow shock is too gentle for those ratios.
        slow = reduce(or_, (in_slow_shock(self._stencil, axis) > 0 for axis in self._stencil.axes))
        return reduce(or_, (flag for [flag] in self._vertex.touching(Vector([slow]))), rough)

    def _frozen(self, spot: Spot) -> Point:
        """The mean of the conserved variables is hotter, which opens an expansion shock."""
        if self._falls_back:
            return self._stencil.point(state=spot.mean(self._cell.conserved))
        return self._point(spot.mean(self._cell.primitive))

    def _on_edge(self, axis: int, along: Place) -> Spot:
        along = along if self._stencil.model.ndim == 2 else ABSENT
        return Spot(along, LINE) if axis else Spot(LINE, along)

    def _point(self, primitives: Vector) -> Point:
        return self._cell.with_primitives(primitives)
