"""The options of the evolution Galerkin schemes, and what is known of their stability."""

from parhyp.discretization.geometry import Balance
from parhyp.discretization.passes import Compute, Passes, Warn, reduction
from parhyp.discretization.plan import Fallback, Plan
from parhyp.discretization.scheme import Scheme
from parhyp.discretization.sources import Sources
from parhyp.discretization.stencil import BySite, Stencil
from parhyp.errors import choose, truth_value
from parhyp.finite_volume.positivity import limited_fluxes
from parhyp.finite_volume.tracers import bounded_balances
from parhyp.kernels import ScalarInput
from parhyp.problem import Model
from parhyp.schemes.fveg.constant import as_one_stencil
from parhyp.schemes.fveg.fluxes import Fluxes, Options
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
    sums_courant_numbers = False
    holds_fans = True
    variant: str = "A"
    quadrature: str = "simpson"
    limiter: bool = True
    safeguards: bool = True

    def __post_init__(self) -> None:
        self._check(choose, "variant", "ABC")
        self._check(choose, "quadrature", _LIMITS)
        self._check(truth_value, "limiter safeguards")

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

    def advance(self, stencil: Stencil, *, limited: bool = False) -> BySite:
        """(1.3)"""
        edges = Fluxes(
            Options(self.variant, self.quadrature, self.limiter, self.safeguards), stencil
        )
        fluxes = [edges.through(axis) for axis in stencil.axes]
        fluxes = limited_fluxes(stencil, fluxes) if limited else fluxes
        balances = list(map(Balance.of, fluxes, stencil.axes))
        if self.safeguards and self.limiter:
            balances = bounded_balances(stencil, balances, stencil.dt)
        change = stencil.geometry.change(balances, stencil.dt)
        if self._is_linear(stencil.model):
            change = as_one_stencil(change)
        return {"cells": stencil.state["cells"] + change}

    def plan(self, stencil: Stencil) -> Plan:
        """A linear step cannot amplify round-off into asymmetry, so it may use FMA contraction."""

        def update(*, limited: bool = False) -> Compute:
            outputs = stencil.packed(self.advance(stencil, limited=limited))
            return Compute(outputs, contract=self._is_linear(stencil.model))

        falls_back = self.safeguards and stencil.law.positive_names
        return Plan(
            update(),
            Sources(stencil),
            start=self._warning(stencil),
            fallback=Fallback(lambda: update(limited=True)) if falls_back else None,
            retries=self.safeguards,
        )

    def _is_linear(self, model: Model) -> bool:
        return model.law.is_linear and (self.variant == "C" or not self.limiter)

    def _warning(self, stencil: Stencil) -> Passes:
        """Of an instability that a shorter step would not cure."""
        model, unstable = stencil.model, f"{self.spelling} is unstable"
        if model.ndim == 2 and self.variant not in _LIMITS[self.quadrature]:
            return [Warn(lambda _: f"{unstable} at every Courant number; use variant=A")]
        if model.ndim == 2 and self.quadrature == "trapezoid" and has_flow(model.law):
            return [Warn(lambda _: f"{unstable} in a flow; use quadrature=simpson")]
        if self.safeguards:
            return []
        sound, transonic = Sound(stencil.point()), ScalarInput("transonic", model.ndim)
        machs = [abs(flow) / sound.speed for flow in sound.flow]
        words = f"between Mach {_UNSTABLE_MACH} and 1, as in these data; use safeguards=True"
        return [
            reduction([(mach > _UNSTABLE_MACH) & (mach < 1) for mach in machs], transonic),
            Warn(lambda values: f"{unstable} {words}" if values[transonic].any() else None),
        ]
