"""The passes that shock capturing adds to a step.

Nothing is remembered from step to step, so a restart gives the same bits. No pass uses FMA
contraction, as the blending factors would amplify any asymmetry.
"""

import math
from dataclasses import replace

from parhyp.discretization.admissibility import Frequency
from parhyp.discretization.passes import Compute, Exchange, Load, Pass, Passes, reduction
from parhyp.discretization.plan import DETECTED, TROUBLED, Fallback, Plan, Trial
from parhyp.discretization.stencil import BySite, Field
from parhyp.formulas import Formula, maximum, where
from parhyp.kernels import ScalarInput
from parhyp.schemes.hybrid.safeguards import blending, bounds, detection, sensor
from parhyp.schemes.hybrid.tensor import Tensor

_FIRST_COURANT_CAP = 0.5  # the fan from a jump in the data keeps the error of its first step


def with_shock_capturing(
    plan: Plan, tensor: Tensor, rates: BySite, order: int, frequency: Frequency
) -> Plan:
    """A linear system forms no shock and has no bounds, so limiting would only damp its waves."""
    stencil, law = tensor.stencil, tensor.stencil.law
    if not (law.steepens or law.size == 1 or law.positive_names):
        return plan
    forecast, frozen = Field("forecast", 2 * law.size), stencil.field("frozen rates")

    def blending_pass(factor: Formula, previous: Formula, largest_rise: ScalarInput) -> Compute:
        factor = where(stencil.in_use(stencil.cells), factor, 0)
        return Compute([factor], sensor.BLENDING, False, [factor - previous], largest_rise)

    def before_fallback() -> Passes:
        shares = stencil.packed(blending.frozen_rates(stencil, forecast))
        return [
            Exchange(sensor.BLENDING),
            Compute(blending.forecast(stencil, plan.sources), forecast, contract=False, delay=0.5),
            Exchange(forecast),
            Compute(shares, frozen, contract=False),
        ]

    def blended() -> Compute:
        values = blending.blended_rates(tensor, rates, plan.sources, frozen)
        return Compute(stencil.packed(values), contract=False)

    def detect() -> Passes:
        raised = detection.raised_factor(stencil, frequency)
        return [Load(), blending_pass(raised, sensor.FACTOR, DETECTED)]

    sense: list[Pass] = [blending_pass(sensor.sensed_factor(stencil, order), 0, TROUBLED)]
    if sensor.unsized(law):
        sense.insert(0, reduction(sensor.extremes(stencil), sensor.EXTREMES, contract=False))
    start, bounded = [*plan.start, Load(), *sense], bounds.is_bounded(stencil.model)
    has_ceiling = bounded and bounds.has_ceiling(stencil.model)
    if has_ceiling:
        highest = maximum(bounds.peaks(stencil), sensor.EXTREMES.read())
        start.append(reduction(highest, bounds.CEILING, contract=False))
    if bounded:
        sense += [Compute(bounds.peaks(stencil), bounds.PEAKS, False), Exchange(bounds.PEAKS)]
    return replace(
        plan,
        start=start,
        before_step=sense,
        fallback=Fallback(blended, before_fallback, detect, always_detects=bounded),
        courant_cap=_courant_cap,
        remembers_start=has_ceiling,
        ghost_width=2,
    )


def _courant_cap(trial: Trial, troubled: bool) -> float:
    if not troubled:
        return math.inf
    return _FIRST_COURANT_CAP if trial.is_first else detection.COURANT_CAP
