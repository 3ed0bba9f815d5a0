"""The options of the fully discrete schemes, and the choices that follow from them."""

from typing import Any

from parhyp.boundaries import Condition, Custom, Inflow, Wall
from parhyp.discretization.executor import Discretization
from parhyp.discretization.scheme import Scheme
from parhyp.discretization.stencil import BySite, Stencil
from parhyp.equations import Point
from parhyp.errors import InputError, truth_value, whole_number
from parhyp.formulas import Formula, maximum
from parhyp.grid.ghosts import Extrapolate, GhostRule, Given, Mirror
from parhyp.limits import ORDER
from parhyp.parallel import warn
from parhyp.problem import Model
from parhyp.schemes.fully_discrete.edges import EdgeFiller, stable_degrees
from parhyp.schemes.fully_discrete.sweep import ROUNDING, Sweep
from parhyp.schemes.fully_discrete.system import System
from parhyp.schemes.fully_discrete.unsplit import mixed_change, unsplit_limit
from parhyp.schemes.fully_discrete.weights import Window

# By the order of an inflow's closure in the unsplit scheme, from the eigenvalues of small grids
_INFLOW_LIMITS = {1: 1.0, 2: 0.7, 3: 0.38, 4: 0.35}


class FullyDiscrete(Scheme):
    """One step of any order in space and time, for linear waves in a uniform medium.

    `order`, by default 4, picks the centred stencil, or if odd the one that leans upwind. `upwind`
    and `downwind` give the number of cells on each side instead. `limiter` makes the total
    variation diminish. `safeguards` gives a wave a stable stencil if it is too slow for this one.
    """

    name = "fully-discrete"
    order: int = None  # type: ignore[assignment]
    upwind: int = None  # type: ignore[assignment]
    downwind: int = None  # type: ignore[assignment]
    limiter: bool = False
    safeguards: bool = True

    def __post_init__(self) -> None:
        window = _window(self.order, self.upwind, self.downwind)
        for name in ("order", "upwind", "downwind"):
            object.__setattr__(self, name, getattr(window, name))
        for name in ("limiter", "safeguards"):
            object.__setattr__(self, name, truth_value(name, getattr(self, name)))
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
        if model.law.has_medium:
            return "takes no parameters that vary in space"
        if not model.law.is_linear:
            return "solves linear equations only"
        if self._is_unsplit(system := System(model.law)):
            if self.upwind > self.downwind + 1:
                return f"leans too far upwind for this system in 2D, unlike order={self.order}"
            if unsplit_limit(system, self._window) == 0:
                return "is unstable for this system in 2D, however short the step"
        return None

    def quadrature_points(self) -> int:
        return max(super().quadrature_points(), min(self.order // 4 * 2 + 2, 12))

    def cfl_limit(self, model: Model) -> float:
        system = System(model.law)
        if not self._is_unsplit(system):
            return 1 if self.limiter else self.stable_range[1]
        limit = unsplit_limit(system, self._window)
        if any(isinstance(edge.condition, Inflow) for edge in model.edges):
            return min(limit, _INFLOW_LIMITS[min(self.order, 4)])
        return limit

    def default_cfl(self, model: Model) -> float:
        return 0.9 * self.cfl_limit(model) + 0.1 * self.stable_range[0]

    def frequency(self, stencil: Stencil, point: Point) -> Formula:
        fastest = System(stencil.law).fastest
        return maximum(*(fastest[axis] * stencil.per_h[axis] for axis in stencil.axes))

    def retries(self) -> bool:
        """A linear scheme that overflows is unstable, and a shorter step would only hide that."""
        return False

    def advance(self, stencil: Stencil) -> BySite:
        system, u = System(stencil.law), stencil.state["cells"]
        sweep = Sweep(self._window, self.limiter, bridges_gap=self.safeguards)
        dt_per_h = [stencil.dt * per_h for per_h in stencil.per_h]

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

    def ghost_rule(self, model: Model, condition: Condition) -> GhostRule:
        """Except at a `Custom` edge, `EdgeFiller` fills the ghosts again before each step."""
        if isinstance(condition, Custom):
            return Given()
        return Mirror() if isinstance(condition, Wall) else Extrapolate(0)

    def discretization(self) -> type[Discretization]:
        return _Stepper

    @property
    def _window(self) -> Window:
        return Window(self.upwind, self.downwind)

    def _is_unsplit(self, system: System) -> bool:
        return not (system.commutes or self.limiter)


class _Stepper(Discretization):
    """Before each update it fills the ghosts of open edges, and looks for waves in the gap."""

    scheme: FullyDiscrete

    def __init__(self, *args: Any, **options: Any) -> None:
        super().__init__(*args, **options)
        scheme, grid, edges = self.scheme, self.space.grid, self.model.edges
        system = System(self.model.law)
        window = Window(1, 0) if scheme.limiter else scheme._window  # which makes no new extrema
        # Walls are mirrored again too, as the corners take their values from other edges' ghosts.
        refilled = [edge for edge in edges if not edge.is_custom]
        if all(isinstance(edge.condition, Wall) for edge in refilled):
            refilled = []
        self._fillers = [
            EdgeFiller(self.space, edge, system, stable_degrees(window, system, edge.condition))
            for edge in refilled
            if (grid.mesh.cells[edge.axis] - 1) * edge.high in grid.owned[edge.axis]
        ]
        self._slowest = min(
            (
                abs(speed) / h
                for waves, h in zip(system.waves, grid.mesh.spacing, strict=True)
                for speed in waves.speeds
                if speed
            ),
            default=0.0,
        )
        self._gap = 0 if scheme.safeguards else scheme.stable_range[0]
        self._update_cells, self._advance = self._advance, self._fill_and_update  # type: ignore[assignment]

    def _fill_and_update(self) -> None:
        time, dt = self.space.inputs["clock"][:2].tolist()
        if 0 < self._slowest * dt < self._gap - ROUNDING:
            least, most = self.scheme.stable_range
            warn(
                self.space.grid.comm,
                f"at t = {time:.6g} a wave has the Courant number {self._slowest * dt:.3g}, and "
                f"{self.scheme.spelling} is stable from {least} to {most} only; use "
                "safeguards=True",
            )
            self._gap = 0  # once is enough
        for filler in self._fillers:
            self.space.guarded(filler.fill, time)
        self._update_cells()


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
