"""The passes that shock capturing adds to a step.

Nothing is remembered from step to step, so a restart gives the same bits. No pass uses FMA
contraction, as the blending factors would amplify any asymmetry.
"""

from dataclasses import replace
from functools import partial

from parhyp.discretization.admissibility import Frequency
from parhyp.discretization.band import ZONE, Zone
from parhyp.discretization.passes import Compute, Exchange, Load, Pass, Passes, reduction
from parhyp.discretization.plan import DETECTED, TROUBLED, Fallback, Outcome, Plan, Trial
from parhyp.discretization.stencil import BySite
from parhyp.finite_volume import maximum_principle
from parhyp.finite_volume.cut_cells.steps import BandSteps
from parhyp.finite_volume.tracers import Tracers
from parhyp.formulas import Formula, maximum, minimum, where
from parhyp.kernels import ScalarInput
from parhyp.schemes.hybrid.safeguards import blending, bounds, detection, sensor
from parhyp.schemes.hybrid.safeguards.shore import with_rim
from parhyp.schemes.hybrid.safeguards.tracers import TracerBounds
from parhyp.schemes.hybrid.tensor import Tensor

_FIRST_COURANT_CAP = 0.5  # the fan from a jump in the data keeps the error of its first step


def with_shock_capturing(
    plan: Plan, tensor: Tensor, rates: BySite, order: int, frequency: Frequency
) -> Plan:
    """A linear system forms no shock and has no bounds, so limiting would only damp its waves."""
    stencil, law = tensor.stencil, tensor.stencil.law
    is_sensed = law.steepens or law.size == 1 or law.positive_names
    if not (is_sensed or stencil.model.obstacles):
        return plan
    tracers = TracerBounds(stencil) if Tracers(law) else None
    forecast = blending.Forecast(stencil, keeps_fluxes=law.ndim > 1 or bool(tracers))
    frozen = stencil.field("frozen rates")

    def blending_pass(factor: Formula, rise: Formula, largest_rise: ScalarInput) -> Compute:
        factor, rise = (where(stencil.in_use(stencil.cells), x, 0) for x in (factor, rise))
        return Compute([factor], sensor.BLENDING, False, [rise], largest_rise)

    def before_fallback() -> Passes:
        shares = stencil.packed(blending.frozen_rates(stencil, forecast))
        return [
            Exchange(sensor.BLENDING),
            Compute(
                forecast.formulas(tensor, plan.sources), forecast.field, contract=False, delay=0.5
            ),
            Exchange(forecast.field),
            Compute(shares, frozen, contract=False),
        ]

    def blended() -> Compute:
        values = blending.blended_rates(tensor, rates, plan.sources, frozen, forecast, tracers)
        return Compute(stencil.packed(values), contract=False)

    def detect() -> Passes:
        """Only a blended step bounds the tracers, and it can do so with all factors at 0."""
        strays, is_blended = tracers.out_of_bounds() if tracers else False, TROUBLED.read()[0] > 0
        raised = detection.raised_factor(stencil, frequency, is_blended & strays)
        rise = where(~is_blended & strays, 1, raised - sensor.FACTOR)
        return [Load(), blending_pass(raised, rise, DETECTED)]

    factor = sensor.sensed_factor(stencil, order) if is_sensed else 0
    if stencil.model.obstacles:
        factor = with_rim(stencil, ZONE >= Zone.RIM, factor)
    sense: list[Pass] = [blending_pass(factor, factor, TROUBLED)]
    if is_sensed and sensor.unsized(law):
        sense.insert(0, reduction(sensor.extremes(stencil), sensor.EXTREMES, contract=False))
    start, bounded = [*plan.start, Load(), *sense], maximum_principle.is_bounded(stencil.model)
    has_ceiling = bounded and maximum_principle.has_ceiling(stencil.model)
    if has_ceiling:
        highest = maximum(bounds.peaks(stencil), sensor.EXTREMES.read())
        start.append(reduction(highest, maximum_principle.CEILING, contract=False))
    if bounded:
        sense += [Compute(bounds.peaks(stencil), bounds.PEAKS, False), Exchange(bounds.PEAKS)]
    return replace(
        plan,
        after_step=[*plan.after_step, *(tracers.after_step() if tracers else ())],
        start=[*start, *(tracers.start() if tracers else ())],
        before_step=[*sense, *(tracers.before_step() if tracers else ())],
        fallback=Fallback(
            blended,
            before_fallback,
            detect,
            always_detects=bounded or bool(tracers),
            share=lambda site: minimum(stencil.largest_touching(site, sensor.FACTOR), 1),
        ),
        check=_check,
        band=partial(BandSteps, substeps=1),
        remembers_start=has_ceiling or bool(tracers),
        dries=law.dries,
        ghost_width=max(3, (order + 1) // 2)
        if tracers and (law.ndim > 1 or stencil.model.mapping)
        else 2 + (law.dries or bool(stencil.geometry.turning)),
    )


def _check(trial: Trial) -> Outcome:
    if not trial.fell_back:
        return Outcome.ACCEPT
    return trial.up_to(_FIRST_COURANT_CAP if trial.is_first else detection.COURANT_CAP)
