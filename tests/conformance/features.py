"""The values that each feature takes, and a case, which has one of each."""

import functools
import itertools
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

import parhyp as ph
from conformance.equations import EQUATIONS


class Rusanov(ph.Scheme):
    """A user's scheme: first-order finite volumes."""

    def cfl_limit(self, model):
        return 1.0

    def viscosity(self, stencil, axis):
        speed = stencil.point().max_speed(axis)
        return ph.maximum(speed.shift(axis, -1), speed)

    def rates(self, stencil):
        q, rate = stencil.state["cells"], 0
        for axis in stencil.axes:
            f, jump = stencil.point().flux(axis), q - q.shift(axis, -1)
            lower = (f.shift(axis, -1) + f - self.viscosity(stencil, axis) * jump) / 2
            rate -= (lower.shift(axis, 1) - lower) * stencil.per_h[axis]
        return {"cells": rate}


@dataclass(frozen=True)
class Method:
    """A scheme, with what the manual promises for it."""

    scheme: ph.Scheme
    order: int
    drops: Callable = lambda case: None  # to this order, where the method's page says so
    shocks: bool = True
    balanced: bool = False  # keeps a lake at rest
    same_bits: bool = True  # on any ranks and across a restart; else to round-off


def _hybrid_drops(case):
    if case.matches(f"{RADIAL} wall !uniform") or case.matches(f"{RADIAL} wall gravity"):
        return 4  # the media and gravity have a slope on the axis
    if case.diffuses and case.boundary != "periodic":
        return 3.5 if case.boundary == "neumann" else 4
    varying = "euler|water|own_gas|own_liquid|two_fluids|unsteady"
    if case.matches(f"prescribed 2d {varying}"):
        return 3
    return 5 if case.matches(f"{MAPPED} !periodic") else None  # its closures are quartics there


def _fully_discrete_drops(case):
    if case.boundary == "neumann" and case.ndim == 2 and not case.physics.scalar:
        return 1
    return None if case.has_plane_waves else 2


def _compact_drops(case):
    if case.diffuses and case.matches("no_slip|neumann"):
        return 2 if case.boundary == "neumann" else 3
    return None if case.boundary == "periodic" else 4


def _staggered_drops(case):
    return 1 if case.matches("neumann 2d") else None


SCHEMES = {
    "hybrid": Method(ph.Hybrid(), 6, _hybrid_drops, balanced=True),
    "hybrid_faces": Method(
        ph.Hybrid(order=3, layout="faces", safeguards=False),
        3,
        lambda case: 2 if case.boundary == "neumann" else None,
        shocks=False,
    ),
    "split": Method(ph.FullyDiscrete(7, limiter="mp"), 2, balanced=True),
    "fully_discrete": Method(ph.FullyDiscrete(), 4, _fully_discrete_drops, shocks=False),
    "compact": Method(ph.Compact(implicit=False), 6, _compact_drops, shocks=False, same_bits=False),
    "compact_implicit": Method(ph.Compact(), 5, _compact_drops, shocks=False, same_bits=False),
    "staggered": Method(ph.Staggered(), 4, _staggered_drops, shocks=False),
    "muscl": Method(ph.MUSCL(), 2, balanced=True),
    "muscl_semi": Method(ph.MUSCL(semi_discrete=True), 2, balanced=True),
    "dual": Method(ph.DualFV(), 2),
    "fveg": Method(ph.FVEG(), 2),
    "lax_wendroff": Method(ph.LaxWendroff(), 2, shocks=False),
    "central": Method(ph.OverlappingCentral(), 2),
    "own_scheme": Method(Rusanov(), 1, shocks=False),
}


def _window(low, high, condition, sides):
    return ph.Where(sides.region(lambda x, y: (low < y) & (y < high)), condition, ph.Wall())


# Left, right, bottom and top, or one for all, from the conditions that `problems.Sides` offers.
BOUNDARIES = {
    "periodic": lambda sides: [ph.Periodic()],
    "wall": lambda sides: [ph.Wall()],
    "no_slip": lambda sides: [sides.no_slip()],
    "outflow": lambda sides: [ph.Outflow()],
    "inflow": lambda sides: [sides.inflow()],
    "neumann": lambda sides: [sides.neumann(side) for side in range(4)],
    "absorbing": lambda sides: [sides.absorbing()],
    "pml": lambda sides: [ph.PML(0.25 * sides.setup.view.length)],
    "prescribed": lambda sides: [sides.prescribed(k) for k in range(2 * sides.setup.case.ndim)],
    "free": lambda sides: [ph.FreeSurface()],
    "custom": lambda sides: [sides.custom()],
    "mixed": lambda sides: [sides.inflow(), ph.Outflow(), ph.Outflow(), sides.wall_or_inflow()],
    "where": lambda sides: [
        _window(-1, 0.4, ph.Outflow(), sides),
        _window(0.3, 0.7, sides.inflow(), sides),
        ph.Wall(),
        ph.Wall(),
    ],
}


def _travelling(x, y, t):
    return 1 + 0.1 * np.sin(2 * np.pi * x + 1 - 3 * t) * np.cos(2 * np.pi * y + 0.5)


def _smooth(x, y, t):
    return _travelling(x, y, 0)


def _layer(x, y, t):
    return np.where(abs(np.real(x) - 0.5) < 0.25, 0.25, 1.0)


# The factor m(x, y, t) on the unit square. Jumps lie on the faces of every grid in use.
MEDIA = {
    "uniform": None,
    "smooth": _smooth,
    "steep": lambda x, y, t: 0.625 + 0.375 * np.tanh((abs(x - 0.5) - 0.25) / 0.03),
    "jump": _layer,
    "unsteady": _travelling,
    "bottom": _smooth,
    "step": _layer,
    "quake": _travelling,
}

# Friction that is compiled, in NumPy or stiff; a compiled gravity; and a PointSource.
SOURCES = ["none", "compiled", "numpy", "stiff", "gravity", "point"]


def _stretch(*logical):
    """It keeps the ends, and has no symmetry. Widths differ by a factor of 1.7."""
    return tuple(
        s + 0.04 * (np.sin(2 * np.pi * s + phase) - np.sin(phase))
        for s, phase in zip(logical, (0.7, 2.1), strict=False)
    )


def skew(s, t):
    """It keeps the sides, which grid lines meet at a slant."""
    a, b = 2 * np.pi * s, 2 * np.pi * t
    return s + 0.03 * np.sin(a) * np.cos(b + 0.4), t + 0.025 * np.sin(b) * np.cos(a - 0.9)


def _curve(s, t):
    x, y = skew(s, t)
    return x + 0.03 * np.sin(2 * np.pi * t + 0.5), y + 0.04 * np.sin(2 * np.pi * s - 1.2)


class Geometry(NamedTuple):
    mapping: Callable | None = None  # of the unit square; it has the period 1
    symmetry: str | None = None
    has_body: bool = False


GEOMETRIES = {
    "box": Geometry(),
    "stretched": Geometry(_stretch),
    "curved": Geometry(_curve),
    "axial": Geometry(symmetry="axial"),
    "spherical": Geometry(symmetry="spherical"),
    "body": Geometry(has_body=True),
    "curved_body": Geometry(_curve, has_body=True),
    "axial_body": Geometry(symmetry="axial", has_body=True),
}
CURVED, BODY = "curved|curved_body", "body|curved_body|axial_body"
MAPPED, RADIAL = f"stretched|{CURVED}", "axial|spherical|axial_body"


@functools.cache
def words(pattern):
    return [(set(word.lstrip("!").split("|")), word[0] == "!") for word in pattern.split()]


class Case(NamedTuple):
    scheme: str
    equation: str
    boundary: str
    medium: str
    source: str
    dimension: str
    geometry: str = "box"

    def __str__(self):
        return "-".join(self.named)

    @property
    def named(self):
        """Its values, of which a plain box goes without saying."""
        return self[:-1] if self.geometry == "box" else self

    @property
    def shape(self):
        return GEOMETRIES[self.geometry]

    @property
    def method(self):
        return SCHEMES[self.scheme]

    @property
    def physics(self):
        return EQUATIONS[self.equation]

    @property
    def ndim(self):
        return int(self.dimension[0])

    @property
    def diffuses(self):
        return self.matches("viscous|own_drivers")

    @property
    def has_free_solid(self):
        """Its surface is no mirror, but a case of `Prescribed`."""
        return self.matches("free elasticity|isotropic")

    @property
    def has_plane_waves(self):
        is_plane = self.matches(f"uniform none !{RADIAL}")
        return self.physics.linear and is_plane and not self.has_free_solid

    def matches(self, pattern):
        """Whether every word holds: `a|b` if the case has either value, `!a|b` if neither."""
        return all(values.isdisjoint(self) == negated for values, negated in words(pattern))

    def pairs(self):
        return set(itertools.combinations(self.named, 2))


FEATURES = Case(SCHEMES, EQUATIONS, BOUNDARIES, MEDIA, SOURCES, ["1d", "2d"], GEOMETRIES)
