"""Lines of the normal velocity that do not damp the eddies of a slow gas.

A Riemann solver takes any jump in that velocity for sound, and damps it at the speed of sound. Here
the jumps, the compression of a cell and the flow through its faces all follow from one discrete
divergence, that at the vertices: Barsukow (2021). Where it vanishes, no sound is seen.

They act on the whole grid or nowhere, as eddies would grow where they met the plain lines.
"""

from dataclasses import replace

from parhyp.boundaries import Imposes
from parhyp.discretization.geometry import Balance
from parhyp.discretization.passes import Load, Values, When, reduction
from parhyp.discretization.plan import Plan
from parhyp.discretization.stencil import Stencil
from parhyp.equations import Term
from parhyp.equations.fluid_form import fluid_form
from parhyp.equations.law import pairs
from parhyp.finite_volume.limiters import Limiter
from parhyp.finite_volume.reconstruction import Profile
from parhyp.formulas import Expr, Formula, Vector, derivative, maximum, rarely, where
from parhyp.kernels import ScalarInput
from parhyp.problem import Model

# Below 0 if the whole flow is slow: at the start, and before this step
_FIRST_HASTE, _HASTE = ScalarInput("first haste"), ScalarInput("haste")
_MACH = 0.3  # of |u| + |v|, and of the sound that a jump in the pressure would send out


def has_slow_flow(model: Model) -> bool:
    """Whether it is a gas in 2D, with its velocities among the primitives.

    Gravity, an absorbing layer, a side that holds the pressure or a window in a wall would make
    undamped eddies grow.
    """
    law = model.law
    holds = (e for e in model.edges if e.imposes in (Imposes.STATE, Imposes.VALUES))
    if law.has_state_products or model.mapping or model.obstacles:
        return False
    if (
        model.terms & ~Term.DIFFUSIVE
        or law.fields
        or any(edge.follows_inside(law) for edge in holds)
    ):
        return False
    if any(edge.has_false_ghosts for edge in model.edges):
        return False
    forms = [fluid_form(law, axis) for axis in range(law.ndim)] if law.ndim == 2 else [None]
    return all(form and form.is_gas and form.velocity in set(law.w) for form in forms)


class SlowFlow:
    """The changes to a stencil's lines. A plane wave along an axis has none."""

    def __init__(self, stencil: Stencil) -> None:
        self._stencil, self._cell = stencil, (cell := stencil.point())
        forms = [form for axis in stencil.axes if (form := fluid_form(stencil.law, axis))]
        self._velocities = cell.at(Vector(form.velocity for form in forms))
        self._units = [Vector(w is form.velocity for w in stencil.law.w) for form in forms]
        self._form, self._acts = forms[0], _HASTE.read()[0] < 0
        still = cell.with_primitives((1 - sum(self._units)) * cell.primitive)
        self._sound = still.max_speed(0)
        self._impedance = cell.at(Vector([self._form.density]))[0] * self._sound

    def checked(self, plan: Plan) -> Plan:
        """With the passes that test for slow flow. A run that starts fast is spared the later."""
        [p], axes = self._cell.at(Vector([self._form.pressure])), self._stencil.axes
        jump = maximum(*(abs(p.shift(axis, k) - p) for axis in axes for k in (-1, 1)))
        push = maximum(self._impedance * sum(abs(self._velocities)), jump)
        haste = [push - _MACH * self._impedance * self._sound]
        first, now = (reduction(haste, into, contract=False) for into in (_FIRST_HASTE, _HASTE))
        again = When(lambda values: values[_FIRST_HASTE][0] < 0, lambda: [Load(), now])
        start = [*plan.start, Load(), first]
        return replace(
            plan, start=start, before_step=[again], remembers_start=True, constants=_constants
        )

    def profile(self, plain: Profile, limiter: Limiter) -> Profile:
        """What is limited is the divergence, so that lines without any meet at the faces."""
        axis, unit = plain.axis, self._units[plain.axis]
        low, own, high = self._spreads(axis)
        shift = self._smoothing(axis, 0) - (high - low) / 4
        rise = (limiter(*self._divergences(axis)) - (low + high) / 2) / 2
        changes = Vector([shift, rise - sum(unit * plain.rise), ((low + high) / 2 - own) / 2])
        shift, rise, squeeze = (unit * x for x in rarely(self._acts, changes, 0))
        centre = plain.centre.with_primitives(plain.centre.primitive + shift)
        return replace(plain, centre=centre, rise=plain.rise + rise, squeeze=squeeze)

    def transverse(self, profile: Profile, upwind: Balance) -> Balance:
        """What the other axis sees of this one in a half step: central in the velocities."""
        axis, cell = profile.axis, self._cell
        w, law = cell.primitive, cell.law
        pressure = derivative([self._form.pressure], pairs((law.w, law.change)))
        [bend] = cell.at(pressure, (law.change, (w.shift(axis, -1) + w.shift(axis, 1)) - 2 * w))
        # The difference of the faces' velocities, were the impedance the same all round
        slopes = _central(w, axis) - self._units[axis] * (bend / (2 * self._impedance))
        rise = where(sum(self._units), slopes / 2, profile.rise)
        central = replace(profile, centre=cell, rise=rise, squeeze=0).inner_balance()
        gain = (upwind.entering - upwind.leaving.shift(axis, 1)) + upwind.within
        return central._replace(within=rarely(self._acts, central.within, gain))

    def _divergences(self, axis: int) -> tuple[Formula, Formula]:
        """At the lower and the upper face, times the width: the means over their two vertices."""
        u, (low, _, high) = self._velocities[axis], self._spreads(axis)
        below, own, above = (u.shift(axis, k) + self._smoothing(axis, k) for k in (-1, 0, 1))
        return (own - below) + low, (above - own) + high

    def _smoothing(self, axis: int, cell: int) -> Formula:
        """What a mean over three rows adds to the velocity, that many cells along the axis."""
        below, own, above = (
            self._velocities[axis].shift(axis, cell).shift(1 - axis, k) for k in (-1, 0, 1)
        )
        return ((below + above) - 2 * own) / 4

    def _spreads(self, axis: int) -> tuple[Formula, Formula, Formula]:
        """The other axis's part of the divergence: at the lower face, the centre and the upper."""
        geometry, other = self._stencil.geometry, 1 - axis
        aspect = geometry.difference(geometry.derivative(1, other), axis)
        below, own, above = (
            aspect * _central(self._velocities[other].shift(axis, k), other) for k in (-1, 0, 1)
        )
        return (below + own) / 2, own, (own + above) / 2


def _constants(values: Values) -> dict[Expr, float]:
    """A run that has started fast needs none of these lines in its kernel."""
    is_fast = _FIRST_HASTE in values and values[_FIRST_HASTE][0] > 0
    return {_HASTE.read()[0]: 0.0} if is_fast else {}


def _central(values: Formula, axis: int) -> Formula:
    return (values.shift(axis, 1) - values.shift(axis, -1)) / 2
