"""Tests for sources that level off or switch within a step, unseen by the Jacobian at its ends.

Each test gives the error that an explicit step may make in each variable of one unknown, and then
the variables' sizes.
"""

from collections.abc import Callable

import numpy as np

from parhyp.formulas import Formula, Vector, maximum, minimum, rarely, where
from parhyp.formulas.functions import sign
from parhyp.grid.mesh import Array

_NUDGE = 1e-6  # of a step, for a difference
_BENT = 0.5  # of a rate: the shortfall from its tangent that an explicit step cannot follow
_HARMLESS = 0.01  # of a variable's size: the error that a step may make
_POLE = 1e4  # how much more an error counts past a pole

Rates = Callable[[Vector], Vector]
Test = Callable[[Vector, Vector, Rates, Formula], Vector]  # of the old and present state, and dt


def levels_off(old: Vector, u: Vector, rates_at: Rates, dt: Formula) -> Vector:
    """Before a step: try where the sources alone would lead, and where they use a variable up."""
    rates = rates_at(u)
    turn = (rates - rates_at(u - _NUDGE * dt * rates)) / (_NUDGE * dt)
    end = u + dt * rates
    lasts = where(u * end < 0, -u / rates, dt)
    first = minimum(*lasts)
    is_first = (lasts == first) & (first < dt)
    far, near = (
        sign(rates) * ((rates + time * turn) - rates_at(state))
        for state, time in ((end, dt), (where(is_first, 0, u + first * rates), first))
    )
    # Past a pole, as of q / (q + K), the rate is back, and the error would grow without end.
    weight = where(is_first & (far < near / 2), _POLE, 1)
    errors = maximum(*(where(x > _BENT * abs(rates), dt * x, 0) for x in (far, near)))
    matters = maximum(*(2 * dt * abs(rates) - _HARMLESS * abs(u))) > 0
    return Vector([*rarely(matters, weight * errors, 0), *maximum(abs(u), abs(end))])


def has_kicked(old: Vector, u: Vector, rates_at: Rates, dt: Formula) -> Vector:
    """After a step: the fluxes may have led over a switch, whose source then threw the state back.

    That source is then found behind the old state, and is weak at both ends of the step.
    """
    change = u - old
    behind, before, after = (sign(change) * dt * rates_at(x) for x in (old - change, old, u))
    is_kick = (behind > abs(change)) & (maximum(before, after) < abs(change) / 4)
    return Vector([*where(is_kick, abs(change), 0), *abs(old)])


def is_harmful(maxima: Array) -> bool:
    """From a test's maxima over all unknowns."""
    errors, sizes = np.split(maxima, 2)
    return bool((errors > _HARMLESS * np.maximum(sizes, 1e-9 * sizes.max())).any())
