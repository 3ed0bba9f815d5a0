"""The HLLD Riemann solver of Miyoshi and Kusano (2005), for magnetohydrodynamics.

It finds the state on the face among the five waves, and takes the flux of that state.
"""

from typing import NamedTuple

from parhyp.equations.fan import contact_between
from parhyp.equations.point import Point
from parhyp.formulas import Formula, Vector, maximum, minimum, sqrt, where

_DEGENERATE = 1e-6  # of the normal field's square: the fast wave has met the Alfvén wave


class _State(NamedTuple):
    rho: Formula
    u: Formula  # the normal velocity
    flow: Vector  # the other two components
    field: Vector  # likewise
    energy: Formula
    pressure: Formula  # that of the gas and the field

    def where(self, condition: Formula, otherwise: "_State") -> "_State":
        return _State(*(where(condition, a, b) for a, b in zip(self, otherwise, strict=True)))

    @property
    def shear_work(self) -> Formula:
        return sum(self.flow * self.field)


def hlld(left: Point, right: Point, axis: int) -> dict[str, Formula]:
    """By conserved name. Both states have the same normal field."""
    order = axis, 1 - axis, 2
    velocity, field = ([names[k] for k in order] for names in ("uvw", ("bx", "by", "bz")))
    bn = left[field[0]]

    def state(side: Point) -> _State:
        flow, bt = (Vector(side[name] for name in names[1:]) for names in (velocity, field))
        total = side["p"] + (bn * bn + sum(bt * bt)) / 2
        return _State(side["rho"], side[velocity[0]], flow, bt, side["E"], total)

    low, high = state(left), state(right)
    fast = maximum(left.speeds(axis)[-1] - low.u, right.speeds(axis)[-1] - high.u)
    slowest, fastest = minimum(low.u, high.u) - fast, maximum(low.u, high.u) + fast  # (67)
    on_face = _sampled(low, high, slowest, fastest, bn)

    rho, u, flow, bt, energy, pressure = on_face
    momentum = [rho * u * u + (pressure - bn * bn), *(rho * u * flow - bn * bt)]
    return {
        "rho": rho * u,
        **{f"rho_{name}": flux for name, flux in zip(velocity, momentum, strict=True)},
        "E": (energy + (pressure - bn * bn)) * u - bn * on_face.shear_work,
        **dict(zip(field, [0, *(u * bt - bn * flow)], strict=True)),
    }


def _sampled(low: _State, high: _State, slowest: Formula, fastest: Formula, bn: Formula) -> _State:
    left, right = (Vector([side.rho, side.u, side.pressure]) for side in (low, high))
    contact, pressure = contact_between(left, right, slowest, fastest)  # (38) and (41)
    below, above = (
        _behind_fast_wave(side, speed, contact, pressure, bn)
        for side, speed in ((low, slowest), (high, fastest))
    )

    # Between the Alfvén waves: (59) to (63)
    a, b, sign = sqrt(below.rho), sqrt(above.rho), where(bn < 0, -1, 1)
    per_sum = 1 / (a + b)
    flow = ((a * below.flow + b * above.flow) + sign * (above.field - below.field)) * per_sum
    field = (a * above.field + b * below.field) + sign * (a * b) * (above.flow - below.flow)
    star, root = below.where(contact > 0, above), where(contact > 0, -a, b)
    inner = star._replace(flow=flow, field=field * per_sum)
    inner = inner._replace(energy=star.energy + sign * root * (star.shear_work - inner.shear_work))

    in_fan = inner.where(abs(root * contact) < abs(bn), star)
    return low.where(contact > 0, high).where((slowest > 0) | (fastest < 0), in_fan)


def _behind_fast_wave(
    side: _State, speed: Formula, contact: Formula, pressure: Formula, bn: Formula
) -> _State:
    """(43) to (48)"""
    ahead, behind = speed - side.u, speed - contact
    gap = side.rho * ahead * behind - bn * bn
    per_gap, per_behind = where(abs(gap) > _DEGENERATE * bn * bn, 1 / gap, 0), 1 / behind
    turn = (contact - side.u) * per_gap * side.field
    flow, field = side.flow - bn * turn, side.field + side.rho * ahead * turn
    work = (pressure * contact - side.pressure * side.u) + bn * (
        bn * (side.u - contact) + (side.shear_work - sum(flow * field))
    )
    energy = (ahead * side.energy + work) * per_behind
    return _State(side.rho * ahead * per_behind, contact, flow, field, energy, pressure)
