"""HLLC that follows strong waves more closely, for a gas with any equation of state.

HLLC takes a rarefaction for a jump, and errs by a tenth of the flux if that is a strong one. The
fan from a jump in the data keeps this error of its first steps.
"""

from dataclasses import dataclass

from parhyp.discretization.stencil import Stencil
from parhyp.equations import Point
from parhyp.equations.fan import davis_speeds, einfeldt_speeds
from parhyp.equations.fluid_form import fluid_form
from parhyp.equations.law import pairs
from parhyp.equations.leaving_fan import WEAK, along_curve, leaving_wave, speeding_change
from parhyp.finite_volume.riemann import spike_risk
from parhyp.finite_volume.riemann.hllc import hllc
from parhyp.finite_volume.riemann.jumps import is_strong_jump
from parhyp.formulas import Formula, Vector, derivative, maximum, minimum, rarely, where

_NEWTON_STEPS = 2
# Beside a gas that is this much denser, or faster in its sound, the jump is that of a contact.
# A cell that holds both has no true state, and is better held by HLLC's stiffness.
_UNLIKE = 10


@dataclass(frozen=True)
class _Side:
    """One of the two states, and the wave that runs `outward` into it."""

    point: Point
    axis: int
    outward: int
    wave: int
    density: Formula
    velocity: Formula
    pressure: Formula
    sound: Formula
    steepening: Formula  # the wave's gain in speed over that in the velocity: (γ + 1) / 2

    def gain(self, contact: Formula) -> Formula:
        """Of the wave's speed, up to a contact that moves so. It is positive across a shock."""
        return self.steepening * self.outward * (contact - self.velocity)

    def push(self, contact: Formula) -> tuple[Formula, Formula]:
        """The rise of the pressure at that contact, and its slope: Dukowicz (1985)."""
        shock = maximum(self.gain(contact), 0)
        rise = self.density * (self.sound + shock) * (self.outward * (contact - self.velocity))
        return rise, self.density * (self.sound + 2 * shock)

    def front(self, contact: Formula) -> Formula:
        """The speed of the shock, or of the fan's head."""
        return self.velocity + self.outward * (self.sound + maximum(self.gain(contact), 0))

    def past_fan(self, contact: Formula, other: "_Side") -> Point:
        """Up to the contact or the sonic state. That leaves the exact flux as it is."""
        speed = self.outward * self.velocity + self.sound
        width = minimum(minimum(-self.gain(contact), speed) - WEAK * self.sound, self.sound)
        moved = along_curve(self.point, self.axis, self.wave, -self.outward * width)
        is_matched = (other.sound < _UNLIKE * self.sound) & (other.density < _UNLIKE * self.density)
        is_fan = (width > 0) & is_matched
        return moved.where(is_fan & moved.admissible, self.point)


def close_hllc(
    stencil: Stencil, left: Point, right: Point, axis: int, *, quiet: bool = False
) -> Vector:
    """At a strong jump the states first cross their fans, and a slow shock has its own speed.

    That sheds ripples behind it. For a scheme that would keep them, `quiet` takes the speeds
    halfway between Davis's and Einfeldt's instead.
    """
    low, high = _side(left, axis, -1), _side(right, axis, 1)
    if low is None or high is None:
        return hllc(left, right, axis)
    contact = _contact_speed(low, high)
    states = low.past_fan(contact, high), high.past_fan(contact, low)
    wide = Vector(davis_speeds(*states, axis))
    if quiet:
        slow = (wide + Vector(einfeldt_speeds(*states, axis))) / 2
    else:
        slow = Vector(side.front(contact) for side in (low, high))
    # At all faces of its cells, as a change of speeds within the shock would shed ripples
    risk = spike_risk(stencil, axis)
    is_slow = maximum(risk, risk.shift(axis, -1)) > 0
    speeds = where(is_slow, slow, wide)
    close = hllc(*states, axis, lambda *_: speeds)
    return rarely(is_slow | is_strong_jump(left, right, axis), close, hllc(left, right, axis))


def _contact_speed(low: _Side, high: _Side) -> Formula:
    """Where both sides push alike, by Newton's method from the speed that sound would give."""
    a, b = low.density * low.sound, high.density * high.sound
    drop = low.pressure - high.pressure
    contact = ((a * low.velocity + b * high.velocity) + drop) / (a + b)
    for _ in range(_NEWTON_STEPS):
        (forward, a), (backward, b) = low.push(contact), high.push(contact)
        contact = contact + (drop + (forward - backward)) / (a + b)
    return contact


def _side(point: Point, axis: int, outward: int) -> _Side | None:
    law, form = point.law, fluid_form(point.law, axis)
    if form is None or law.has_state_products or (k := leaving_wave(law, axis, outward)) is None:
        return None
    rho, u, p = point.at(Vector([form.density, form.velocity, form.pressure]))
    change = derivative([form.velocity], pairs((law.w, law.change)))
    [slope] = point.at(change, (law.change, speeding_change(point, axis, k)))
    sound = outward * (point.speeds(axis)[k] - u)
    return _Side(point, axis, outward, k, rho, u, p, sound, 1 / slope)
