"""The approximate evolution operators: the state at the apex of a Mach cone."""

import math
from collections.abc import Sequence

from parhyp.formulas import Formula, Vector
from parhyp.schemes.fveg.circle import ONE, SIGN, Circle, Term
from parhyp.schemes.fveg.recovery import Expansion, symmetric_sum
from parhyp.schemes.fveg.sound import Sound

_FIRST, _SECOND = Term(1), Term(2)


class Cone:
    """Data on the base of a cone, whose radius is `radii` cell widths along each axis."""

    def __init__(
        self, sound: Sound, circle: Circle, radii: Sequence[Formula], data: Expansion
    ) -> None:
        self._sound, self._circle = sound, circle
        scaled = {
            (x, y): radii[0] ** x.power * radii[1] ** y.power * coefficient
            for (x, y), coefficient in data.items()
        }
        self._unknowns = {key: sound.unknowns(coefficient) for key, coefficient in scaled.items()}
        self._centre = symmetric_sum({key: circle.at_centre(*key) * scaled[key] for key in scaled})

    def evolve_constant(self) -> Vector:
        """E_const: (2.18)-(2.20) and (3.27)-(3.30)."""
        mean = self._mean

        def velocity(axis: int) -> Formula:
            own, other = 1 + axis, 2 - axis
            carried = mean(own) / 2 + mean(own, axis, _SECOND) + mean(other, axis, _FIRST, _FIRST)
            return carried - mean(0, axis, SIGN)

        pressure = mean(0) - (mean(1, 0, SIGN) + mean(2, 1, SIGN))
        return self._sound.primitives(Vector([pressure, velocity(0), velocity(1)]), self._centre)

    def evolve_bilinear(self) -> Vector:
        """E_bilin: (2.23)-(2.25) and (3.31)-(3.34)."""
        mean, centre = self._mean, self._sound.unknowns(self._centre)

        def velocity(axis: int) -> Formula:
            own, other = 1 + axis, 2 - axis
            radial = mean(own, axis, _SECOND) + mean(other, axis, _FIRST, _FIRST)
            spread = 3 * radial - mean(own) - centre[own] / 2
            return centre[own] + math.pi / 2 * spread - 2 * mean(0, axis, _FIRST)

        divergence = mean(1, 0, _FIRST) + mean(2, 1, _FIRST)
        pressure = centre[0] + math.pi / 2 * (mean(0) - centre[0]) - 2 * divergence
        return self._sound.primitives(Vector([pressure, velocity(0), velocity(1)]), self._centre)

    def _mean(self, unknown: int, axis: int = 0, along: Term = ONE, across: Term = ONE) -> Formula:
        """An unknown round the circle, weighted by terms in the normal's two components."""
        cos, sin = (across, along) if axis else (along, across)
        return symmetric_sum(
            {
                key: self._circle.mean(*key, cos, sin) * coefficient[unknown]
                for key, coefficient in self._unknowns.items()
            }
        )
