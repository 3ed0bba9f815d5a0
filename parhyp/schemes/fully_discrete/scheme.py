"""The options of the fully discrete schemes, and the choices that follow from them."""

from dataclasses import replace
from functools import partial

from parhyp.boundaries import Edge, Imposes
from parhyp.discretization.passes import Values, Warn
from parhyp.discretization.plan import Plan
from parhyp.discretization.scheme import Scheme
from parhyp.discretization.stencil import CLOCK, BySite, Stencil
from parhyp.equations import Point
from parhyp.errors import InputError, truth_value, whole_number
from parhyp.formulas import Formula, maximum
from parhyp.grid.ghosts import FilledBy, GhostRule, Outer
from parhyp.limits import ORDER
from parhyp.problem import Model
from parhyp.schemes.fully_discrete.edges import EdgeFiller
from parhyp.schemes.fully_discrete.faces import Method
from parhyp.schemes.fully_discrete.split import caution_at_steps, split_plan
from parhyp.schemes.fully_discrete.sweep import ROUNDING, Sweep
from parhyp.schemes.fully_discrete.system import System
from parhyp.schemes.fully_discrete.unsplit import mixed_change, unsplit_limit
from parhyp.schemes.fully_discrete.weights import Window

# By the order of an inflow's closure in the unsplit scheme, from the eigenvalues of small grids
_INFLOW_LIMITS = {1: 1.0, 2: 0.7, 3: 0.38, 4: 0.35}
_NONLINEAR_ORDER = 21  # beyond it the stencil outgrows the kernels' margins


class FullyDiscrete(Scheme):
    """One step of any order in space and time, for linear waves and for shocks.

    `order`, by default 4, picks the centred stencil, or if odd the one that leans upwind. `upwind`
    and `downwind` give the number of cells on each side instead. `limiter` makes the total
    variation diminish, or if "mp" keeps jumps monotone and smooth extrema sharp. `safeguards` does
    the latter for a nonlinear law or a medium, and keeps it positive; on a linear law it gives a
    wave a stable stencil if it is too slow for this one. `symmetric` treats x and y alike to the
    last bit where the step is split, at twice the cost.
    """

    name = "fully-discrete"
    sums_courant_numbers = False
    upwinds_faces = has_products = has_symmetry = has_geometry = True
    order: int = None  # type: ignore[assignment]
    upwind: int = None  # type: ignore[assignment]
    downwind: int = None  # type: ignore[assignment]
    limiter: bool | str = False
    safeguards: bool = True
    symmetric: bool = False

    def __post_init__(self) -> None:
        window = _window(self.order, self.upwind, self.downwind)
        for name in ("order", "upwind", "downwind"):
            object.__setattr__(self, name, getattr(window, name))
        self._check(truth_value, "safeguards symmetric")
        self._check(_limiter, "limiter")
        if self.limiter and (least := window.stable_range[0]):
            raise InputError(
                f"the limiter needs a Courant number below 1, and this stencil one above {least}; "
                f"use order={self.order}"
            )

    @property
    def stable_range(self) -> tuple[int, int]:
        """The least and the largest Courant number at which the stencil is stable in 1D."""
        return self._window.stable_range

    def objection(self, model: Model) -> str | None:
        if self._is_split(model):
            if self.upwind > self.downwind + 1:
                return (
                    f"leans too far upwind for all but plain linear laws, unlike order={self.order}"
                )
            if self.order > _NONLINEAR_ORDER:
                return f"has orders above {_NONLINEAR_ORDER} for plain linear laws only"
            return None
        if self._is_unsplit(system := System(model.law)):
            if self.upwind > self.downwind + 1:
                return f"leans too far upwind for this system in 2D, unlike order={self.order}"
            if unsplit_limit(system, self._window) == 0:
                return "is unstable for this system in 2D, however short the step"
        return None

    def cfl_limit(self, model: Model) -> float:
        if self._is_split(model):
            return 1.0
        system = System(model.law)
        if not self._is_unsplit(system):
            return 1 if self.limiter else self.stable_range[1]
        limit = unsplit_limit(system, self._window)
        if any(edge.imposes is Imposes.STATE for edge in model.edges):
            return min(limit, _INFLOW_LIMITS[min(self.order, 4)])
        return limit

    def default_cfl(self, model: Model) -> float:
        return 0.9 * self.cfl_limit(model) + 0.1 * self.stable_range[0]

    def frequency(self, stencil: Stencil, point: Point) -> Formula:
        if self._is_split(stencil.model):
            return super().frequency(stencil, point) * caution_at_steps(stencil, point)
        fastest = System(stencil.law).fastest
        return maximum(*(stencil.geometry.in_cells(fastest[axis], axis) for axis in stencil.axes))

    def advance(self, stencil: Stencil) -> BySite:
        system, u = System(stencil.law), stencil.state["cells"]
        sweep = Sweep(self._window, bool(self.limiter), bridges_gap=self.safeguards)
        dt_per_h = [stencil.geometry.in_cells(stencil.dt, axis) for axis in stencil.axes]

        def change(u: Formula, axis: int) -> Formula:
            return sweep.change(u, system.waves[axis], axis, dt_per_h[axis])

        def swept(*axes: int) -> Formula:
            result = u
            for axis in axes:
                result = result + change(result, axis)
            return result

        if self._is_unsplit(system):
            mixed = mixed_change(u, system, self._window, dt_per_h)
            return {"cells": u + (change(u, 0) + change(u, 1) + mixed)}
        if system.commutes:
            return {"cells": swept(*stencil.axes)}
        # Mixed terms cannot be limited. This mean has order 2, as has the limiter at extrema.
        return {"cells": (swept(0, 1) + swept(1, 0)) / 2}

    def plan(self, stencil: Stencil) -> Plan:
        """A linear scheme never retries: if it overflows it is unstable, whatever a retry hides."""
        if self._is_split(stencil.model):
            bounded = self.safeguards or bool(self.limiter)
            method = Method(self._window, bounded, diminishing=self.limiter is True)
            return split_plan(stencil, method, symmetric=self.symmetric)
        plan, system = super().plan(stencil), System(stencil.law)
        window = Window(1, 0) if self.limiter else self._window  # which makes no new extrema

        def ghost_rule(edge: Edge) -> GhostRule:
            is_open = not edge.follows_inside(stencil.law) and edge.imposes is not Imposes.IMAGE
            traces = edge.imposes is Imposes.STATE and system.commutes
            return FilledBy(partial(EdgeFiller, system, window), traces) if is_open else Outer()

        has_gap = self.stable_range[0] and not self.safeguards
        return replace(
            plan,
            before_step=[Warn(partial(self._gap_warning, stencil, system))] if has_gap else [],
            ghost_rule=ghost_rule,
            quadrature_points=max(plan.quadrature_points, min(self.order // 4 * 2 + 2, 12)),
        )

    def _gap_warning(self, stencil: Stencil, system: System, values: Values) -> str | None:
        """Of a wave that is too slow for the stencil."""
        (time, dt, _), (least, most) = values[CLOCK], self.stable_range
        along = zip(system.waves, values[stencil.geometry.cells_per_length], strict=True)
        moving = (abs(speed) * cells for waves, cells in along for speed in waves.speeds if speed)
        if not 0 < (courant := dt * min(moving, default=0.0)) < least - ROUNDING:
            return None
        return (
            f"at t = {time:.6g} a wave has the Courant number {courant:.3g}, and {self.spelling} "
            f"is stable from {least} to {most} only; use safeguards=True"
        )

    @property
    def _window(self) -> Window:
        return Window(self.upwind, self.downwind)

    def _is_split(self, model: Model) -> bool:
        """Whether it sweeps finite volumes, as it must but for a linear law in a uniform medium."""
        is_plain = not (model.power or model.mapping or model.obstacles)
        return self.limiter == "mp" or not (model.law.is_linear and is_plain)

    def _is_unsplit(self, system: System) -> bool:
        return not (system.commutes or self.limiter)


def _limiter(name: str, value: object) -> bool | str:
    if isinstance(value, str) and value != "mp":
        raise InputError(f"{name} is {value!r}; give True or False, or 'mp'")
    return value if isinstance(value, str) else truth_value(name, value)


def _window(order: int | None, upwind: int | None, downwind: int | None) -> Window:
    if upwind is None and downwind is None:
        order = whole_number("order", 4 if order is None else order, 1)
        window = Window((order + 1) // 2, order // 2)
    elif upwind is None or downwind is None:
        raise InputError(f"upwind is {upwind} and downwind is {downwind}; give both, or the order")
    else:
        window = Window(whole_number("upwind", upwind, 1), whole_number("downwind", downwind, 0))
    if order not in (None, window.order):
        raise InputError(
            f"order is {order!r}, but upwind={upwind} and downwind={downwind} give {window.order}; "
            "give the order or the two counts"
        )
    if window.upwind < window.downwind:
        raise InputError(
            f"upwind={upwind} and downwind={downwind} are unstable for every step; swap them, as "
            "the stencil is mirrored for waves that travel left"
        )
    if window.order > ORDER:
        raise InputError(f"order is {window.order}; give at most {ORDER}")
    return window
