"""The options of the evolution Galerkin schemes, and what is known of their stability."""

from parhyp.discretization.executor import Discretization
from parhyp.discretization.scheme import Scheme
from parhyp.discretization.space import kernel_for
from parhyp.discretization.stencil import BySite, Stencil
from parhyp.equations import Point
from parhyp.errors import choose, truth_value
from parhyp.formulas import Formula, maximum
from parhyp.kernels import Kernel
from parhyp.parallel import warn
from parhyp.problem import Model
from parhyp.schemes.fveg.constant import as_one_stencil
from parhyp.schemes.fveg.fluxes import Fluxes
from parhyp.schemes.fveg.sound import Sound, carries_sound, has_flow

# From the Fourier symbol for sound at rest on square cells. B is stable with one rule only.
_LIMITS = {
    "simpson": {"A": 0.75, "C": 0.75},
    "trapezoid": {"A": 1.0, "B": 0.59, "C": 1.0},
    "exact": {"A": 0.84, "C": 0.89},
}
# The paper's choice in a flow, and ours: fast flow along a diagonal needs the lower one.
_LIMIT_IN_FLOW, _DEFAULT_IN_FLOW = 0.7, 0.6
_UNSTABLE_MACH = 0.75  # up to 1, as published


class FVEG(Scheme):
    """Evolution Galerkin: fluxes from waves in all directions, with no Riemann solver.

    `variant` is "A" (second order), "B" (second order, from a recovery that loses the averages) or
    "C" (first order). `quadrature` integrates along an edge: "simpson", "trapezoid" or "exact".
    Smooth solutions come sooner with `limiter=False`.
    """

    name = "fveg"
    fuse = False
    variant: str = "A"
    quadrature: str = "simpson"
    limiter: bool = True
    safeguards: bool = True

    def __post_init__(self) -> None:
        object.__setattr__(self, "variant", choose("variant", self.variant, "ABC"))
        object.__setattr__(self, "quadrature", choose("quadrature", self.quadrature, _LIMITS))
        for name in ("limiter", "safeguards"):
            object.__setattr__(self, name, truth_value(name, getattr(self, name)))

    def objection(self, model: Model) -> str | None:
        law = model.law
        if not carries_sound(law):
            return "needs waves like those of Acoustics, Euler or ShallowWater"
        if law.wave_medium:
            return "takes parameters that vary in space only in a source"
        if self.quadrature == "exact" and not law.is_linear:
            return "is for linear equations, while quadrature=simpson is for all"
        return None

    def cfl_limit(self, model: Model) -> float:
        """A variant with no stable step gets a warning of its own, and the limit of its cone."""
        if model.ndim == 1:
            return 1.0
        limit = _LIMITS[self.quadrature].get(self.variant, 1.0)
        return min(limit, _LIMIT_IN_FLOW) if has_flow(model.law) else limit

    def default_cfl(self, model: Model) -> float:
        usual = super().default_cfl(model)
        return min(usual, _DEFAULT_IN_FLOW) if has_flow(model.law) else usual

    def frequency(self, stencil: Stencil, point: Point) -> Formula:
        return maximum(*stencil.frequencies(point))

    def advance(self, stencil: Stencil) -> BySite:
        """(1.3)"""
        edges = Fluxes(self, stencil)
        fluxes = [edges.through(axis) for axis in stencil.axes]
        change = sum(
            stencil.dt * stencil.per_h[axis] * (flux - flux.shift(axis, 1))
            for axis, flux in enumerate(fluxes)
        )
        if _is_linear(self, stencil.model):
            change = as_one_stencil(change)
        return {"cells": stencil.state["cells"] + change}

    def discretization(self) -> type[Discretization]:
        return _Discretization


class _Discretization(Discretization):
    scheme: FVEG

    def kernel(self, values: BySite) -> Kernel:
        """A linear step cannot amplify round-off into asymmetry, so it may fuse."""
        outputs = self.stencil.packed(values)
        return kernel_for(self.stencil, outputs, fuse=_is_linear(self.scheme, self.model))

    def initialise(self) -> None:
        super().initialise()
        if instability := self._instability():
            warn(self.space.grid.comm, f"{self.scheme.spelling} is unstable {instability}")

    def _instability(self) -> str | None:
        """Collective. What a shorter step would not cure."""
        scheme, model = self.scheme, self.model
        if model.ndim == 2 and scheme.variant not in _LIMITS[scheme.quadrature]:
            return "at every Courant number; use variant=A"
        if model.ndim == 2 and scheme.quadrature == "trapezoid" and has_flow(model.law):
            return "in a flow; use quadrature=simpson"
        if not scheme.safeguards and self._is_transonic():
            return f"between Mach {_UNSTABLE_MACH} and 1, as in these data; use safeguards=True"
        return None

    def _is_transonic(self) -> bool:
        space, sound = self.space, Sound(self.stencil.point())
        machs = [abs(flow) / sound.speed for flow in sound.flow]
        kernel = kernel_for(self.stencil, [], [(m > _UNSTABLE_MACH) & (m < 1) for m in machs])
        return bool(space.largest(space.bind(kernel, state=space.state)).any())


def _is_linear(scheme: FVEG, model: Model) -> bool:
    return model.law.is_linear and (scheme.variant == "C" or not scheme.limiter)
