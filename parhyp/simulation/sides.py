"""Warnings of boundary conditions that do not suit the flow beside them."""

from collections.abc import Callable
from typing import Any

import numpy as np

from parhyp.boundaries import Edge, Imposes, Inflow, Outflow
from parhyp.discretization.scheme import Scheme
from parhyp.discretization.space import Space
from parhyp.equations import Law, Point, Term
from parhyp.equations.leaving_fan import fan_width, leaving_wave
from parhyp.equations.water import drag_of, flow_units
from parhyp.formulas import Vector, evaluate
from parhyp.grid.boundary_data import crossings, data_field
from parhyp.grid.mesh import Array
from parhyp.parallel import together, warn
from parhyp.simulation.ducts import duct_ends
from parhyp.simulation.side_cells import side_cells, side_heights
from parhyp.simulation.water_sides import WaterSides

_INTERVAL = 32  # steps between two counts of the incoming waves
_STANDING = 0.01  # a wave below this share of the fastest may count as entering or not
_REACH = 8.0  # the factor by which an outer state can at most raise a positive quantity
_HELD = 0.4  # the least ratio of a drag and a slope's pull that count as a balance
_FAN = 0.2  # of the fastest speed; a narrower rarefaction costs about 1 % of the flux
_FIRST_LOOK = 8  # the step at which it is first looked for; each later one is twice the last
_FINER = 64  # points per cell at which a region is measured
_MISFIT = 0.03  # of the width of an inlet for water
_BANK = 0.1  # of the greatest depth of water along a side
_DEPTH = 6  # layers of cells; a first step hardly carries the side's influence to the last two


class SideWatch:
    """Looks at the cells along open sides, and warns once of each. Its methods are collective."""

    def __init__(self, space: Space, time: float, scheme: Scheme, *, dries: bool) -> None:
        self._space, model = space, space.model
        self._point = Point(model.law, model.law.u, model.law.medium)
        self._counted = [
            edge
            for edge in model.edges
            if edge.imposes is Imposes.VALUES
            and not (model.law.diffusion and any(edge.holding(model.law).holds))
        ]  # diffusion takes a value whichever way the waves go
        self._misfit = dict.fromkeys(self._counted, 0.0)  # how long it has lasted, in crossings
        self._time, self._times = time, list[float]()  # of the last count, and of the steps since
        forced = bool(
            model.law.terms & ~Term.DIFFUSIVE or model.source_functions
        )  # points balance nothing
        if dries and not any(x.value != 0 for x in _other_forces(model.law)):
            forced = False  # the side keeps a lake, a river and the rain's run-off as they are
        self._open = [e for e in model.edges if forced and isinstance(e.condition, Outflow)]
        has_both = Term.NONCONSERVATIVE in model.terms and Term.SOURCE in model.law.terms
        self._levels_water = not (dries and _only_turns(model.law))
        self._sloping = list(self._open) if has_both and self._levels_water else []
        self._scheme = scheme.name
        self._fans: dict[Edge, Any] = {  # on which of its lines there was one at the last look
            edge: False
            for edge in model.edges
            if scheme.holds_fans
            and type(edge.condition) is Inflow
            and leaving_wave(model.law, edge.axis, edge.outward) is not None
        }
        self._water = WaterSides(space, time, self._warn) if model.law.dries else None
        self._ducts = duct_ends(space, time, self._warn)
        for edge in (e for e in model.edges if e.regions and model.ndim > 1):
            self._check_window(edge)

    def after_step(self, time: float, steps: int, is_last: Callable[[], bool]) -> None:
        if self._water:
            self._water.after_step(steps)
        for duct in self._ducts:
            duct.after_step(time, steps)
        while self._open:
            self._check_rest(self._open.pop(0))
        for edge in list(self._sloping) if steps % _INTERVAL == 1 else ():
            self._check_river(edge)
        if self._fans and steps >= _FIRST_LOOK and steps.bit_count() == 1:
            for edge in list(self._fans):
                self._check_fan(edge, time)
        if self._counted:
            self._times.append(time)
        if self._counted and ((last := is_last()) or steps % _INTERVAL == 0):
            for edge in list(self._counted):
                if self._is_within_reach(edge):
                    self._count_waves(edge, time, last)
            self._time, self._times = time, []

    def _check_window(self, edge: Edge) -> None:
        """Whether whole cells stand for the part of a side that `Where` names."""
        grid, along = self._space.grid, 1 - edge.axis
        mesh, lines = grid.mesh, np.arange(grid.mesh.cells[along])
        position = crossings(grid, edge, grid.layout[0], lines.repeat(_FINER))
        with together(grid.comm):
            taken = edge.covers(*position).mean()
            fine = mesh.coordinate(along, (np.arange(len(position[0])) + 0.5) / _FINER)
            side = np.full(len(fine), mesh.domain[edge.axis][edge.high])
            named = edge.covers(*mesh.image(*(side, fine)[:: 1 - 2 * edge.axis])).mean()
        is_inlet = self._water is not None and edge.data is not None
        if named > 0 and (taken == 0 or (is_inlet and abs(taken / named - 1) > _MISFIT)):
            self._warn(
                f"the {type(edge.condition).__name__} on a part of the {edge.side} side takes "
                f"whole cells, which makes it {taken / named:.0%} as wide as its region; put the "
                "region's ends on faces of the grid"
            )

    def _check_rest(self, edge: Edge) -> None:
        """Whether the first step has moved the side, while a source balances the flux inside."""
        space, axis, law = self._space, edge.axis, self._space.model.law
        old, new, medium = (
            side_cells(space, edge, x, _DEPTH)
            for x in (space.snapshot.interior, space.state, space.medium)
        )
        flux = law.evaluate(self._point.flux(axis), medium, u=old)
        if flux.shape[1] < 2:
            return
        rises, moved = (
            np.diff(flux, axis=1),
            abs(new - old) * side_heights(space, edge) / space.dt,
        )
        rise, side, inside = abs(rises).min(axis=1), moved[:, 0], moved[:, 1:][:, -2:].max(axis=1)
        upset = (inside < 0.05 * rise) & (side > 0.01 * rise + 5 * inside)
        # Over a bottom the data show the balance, even to a scheme that keeps it nowhere.
        step, first = medium[:, 1] - medium[:, 0], abs(rises[:, 0])
        product = self._point.product(axis, law.medium_change)
        pull = law.evaluate(product, medium[:, 0], u=old[:, :2].mean(axis=1), medium_change=step)
        if self._levels_water:
            upset |= (abs(rises[:, 0] - pull) < 0.02 * first) & (side > 0.05 * first)
        matters = first > 1e-9 * abs(flux).max(axis=(1, 2), initial=0)[:, None]
        speeds = law.evaluate(self._point.speed_range(axis), medium[:, 0], u=old[:, 0])
        if (upset & matters & (edge.outward * speeds < 0).any(axis=0)).any():
            self._warn(
                f"the {type(edge.condition).__name__} on the {edge.side} upsets a balance between "
                "the flux and a source, such as gravity, so the domain will fill or drain; give "
                "the state there with Inflow, or its pressure or level with Prescribed"
            )

    def _check_river(self, edge: Edge) -> None:
        """Whether a drag holds against the slope, while the side would level the water."""
        space, axis, law = self._space, edge.axis, self._space.model.law
        u, medium = (side_cells(space, edge, x, 2) for x in (space.state, space.medium))
        if u.shape[1] < 2:
            return
        slope = edge.outward * (medium[:, 0] - medium[:, 1]) / side_heights(space, edge)
        terms = self._point.product(axis, law.medium_change), self._point.at(law.source)
        pull, drag, speeds = (
            law.evaluate(formulas, medium[:, 0], u=u[:, 0], medium_change=slope)
            for formulas in (*terms, self._point.speed_range(axis))
        )
        holds = (pull * drag < -_HELD * pull**2) & (abs(drag) < abs(pull) / _HELD)
        if (holds & (edge.outward * speeds < 0).any(axis=0)).any():
            self._sloping.remove(edge)
            self._warn(
                f"the {type(edge.condition).__name__} on the {edge.side} keeps the water level, so "
                "a flow down the slope backs up as at a lake; give its depth there with Prescribed"
            )

    def _check_fan(self, edge: Edge, time: float) -> None:
        """Whether a wide rarefaction has stayed between the data and the first cells."""
        space, law = self._space, self._space.model.law
        u, medium = (side_cells(space, edge, x, 1)[:, 0] for x in (space.state, space.medium))
        outer = self._point.with_primitives(law.change)
        width = fan_width(outer, self._point, edge.axis, edge.outward) / outer.max_speed(edge.axis)
        is_wide = law.evaluate([width], medium, u=u, change=self._data(edge, [time])[:, 0]) > _FAN
        has_stayed, self._fans[edge] = (is_wide & self._fans[edge]).any(), is_wide
        if has_stayed:
            del self._fans[edge]
            self._warn(
                f"a rarefaction leaves through the Inflow on the {edge.side}, and {self._scheme} "
                "holds it as a jump, so the flux there may be wrong by several percent on any "
                "grid; use fully-discrete, muscl or hybrid"
            )

    def _data(self, edge: Edge, times: list[float]) -> Array:
        """On every rank, `[variable, time, line]`."""
        space, grid = self._space, self._space.grid
        lines = np.arange((*grid.mesh.cells, 1)[1 - edge.axis])
        position = crossings(grid, edge, grid.layout[0], lines)
        position = [x[edge.covers(*position)] for x in position]
        with together(grid.comm), space.model.rehearsal.undone():
            return np.stack([data_field(space.sampler, edge, t)(*position) for t in times], axis=1)

    def _is_within_reach(self, edge: Edge) -> bool:
        """Whether the incoming waves can give the recent values. On a dry bed they cannot."""
        space, law = self._space, self._space.model.law
        if edge.incoming(law).floods:
            return True
        u, medium = (side_cells(space, edge, x, 1) for x in (space.state, space.medium))
        data = self._data(edge, self._times if callable(edge.data) else self._times[-1:])
        rise = edge.outer_state(self._point, law.change).positives / self._point.positives
        if not (evaluate(rise, edge.known_at(law, u, medium, data)) > _REACH).any():
            return True
        self._counted.remove(edge)
        self._warn(
            f"Prescribed on the {edge.side} cannot reach its values from the nearly empty cells "
            "beside it, so too little enters; give the whole state with Inflow"
        )
        return False

    def _count_waves(self, edge: Edge, time: float, last: bool) -> None:
        """A misfit may pass while a flow starts up. It counts if it lasts, or at the end."""
        space, law = self._space, self._space.model.law
        u, medium = (side_cells(space, edge, x, 1)[:, 0] for x in (space.state, space.medium))
        if law.dries:  # the banks of a river do not count
            is_deep = u[0] > _BANK * u[0].max(initial=0)
            u, medium = u[:, is_deep], medium[:, is_deep]
        incoming = edge.incoming(law)
        if law.waves(edge.axis):
            speeds = self._point.speeds(edge.axis)
            inward = law.evaluate(-edge.outward * speeds, medium, u=u)
            free = [
                k
                for k in range(law.size)
                if not (k in incoming.waves or incoming.needs_no_value(k))
            ]
            stands = any(speeds[k].value == 0 for k in incoming.waves)
        else:  # the waves that have values come first
            matrices = law.jacobians(edge.axis, law.evaluate(law.primitive, medium, u=u), medium)
            inward = -np.sort(edge.outward * np.linalg.eigvals(matrices).real).T
            free, stands = [*range(len(incoming.waves) + incoming.free_shears, law.size)], False
        least = _STANDING * abs(inward).max(axis=0)
        enters, leaves = (inward > least).any(axis=1), (inward < -least).any(axis=1)
        few = any(enters[k] for k in free)
        if not (few or stands or any(leaves[k] for k in incoming.waves)):
            self._misfit[edge] = 0.0
            return
        low, high = space.grid.mesh.bounds[edge.axis]
        self._misfit[edge] += (time - self._time) * abs(inward).max(initial=0) / (high - low)
        if last or self._misfit[edge] > 2:
            self._counted.remove(edge)
            counts = (inward > least).sum(axis=0)
            is_few = few and counts.max() > len(incoming.names)
            fault = "too few" if is_few else "too many, or sets a wave that leaves,"
            self._warn(
                f"Prescribed on the {edge.side} gives {', '.join(incoming.names)}, which is "
                f"{fault} for the flow there: at t = {time:.6g} the number of incoming "
                f"waves is {counts.max() if few else counts.min()}; give one value for each, or "
                "use Inflow or Outflow, which suit any flow"
            )

    def _warn(self, message: str) -> None:
        with together(self._space.grid.comm):  # the user may have made warnings errors
            warn(self._space.grid.comm, message)


def _other_forces(law: Law) -> Vector:
    """On water, besides the bottom's slope and drag."""
    drag = drag_of(law)
    return flow_units(law) * (drag.other_source if drag else law.source)


def _only_turns(law: Law) -> bool:
    """Whether those forces do no work, as that of Coriolis."""
    return law.add_up(Vector([x]) for x in _other_forces(law) * law.w)
