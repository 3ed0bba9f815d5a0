"""Magnetohydrodynamics. The field is in units in which its pressure is B²/2."""

import math

import numpy as np

from parhyp.boundaries import Outflow, Periodic
from parhyp.cases.named import Case, State
from parhyp.equations import MHD
from parhyp.grid.mesh import Array
from parhyp.problem import Problem

_UNIT = 1 / math.sqrt(4 * math.pi)  # of the field, in Gaussian units
_PLANE = dict(w=0.0, bz=0.0)


def alfven_wave(x: Array, y: Array, t: float = 0.0) -> State:
    """Circularly polarised, and exact at any amplitude: Tóth (2000). It runs along (1, 2)."""
    cos, sin = 1 / math.sqrt(5), 2 / math.sqrt(5)
    phase = 2 * np.pi * (x * cos + y * sin - t)
    across, out = 0.1 * np.sin(phase), 0.1 * np.cos(phase)
    field = dict(bx=cos - sin * across, by=sin + cos * across, bz=out)
    return dict(rho=1, u=sin * across, v=-cos * across, w=-out, p=0.1, **field)


def brio_wu(x: Array) -> State:
    rho, p, by = (np.where(x < 0, *pair) for pair in ((1, 0.125), (1, 0.1), (1, -1)))
    return dict(rho=rho, u=0, v=0, p=p, bx=0.75, by=by, **_PLANE)


def ryu_jones(x: Array) -> State:
    """Figure 2a of Ryu and Jones (1995), in which all seven waves are jumps."""
    left = dict(rho=1.08, u=1.2, v=0.01, w=0.5, p=0.95, by=3.6 * _UNIT)
    right = dict(rho=1, u=0, v=0, w=0, p=1, by=4 * _UNIT)
    both = {name: np.where(x < 0, left[name], right[name]) for name in left}
    return dict(**both, bx=2 * _UNIT, bz=2 * _UNIT)


def field_loop(x: Array, y: Array, t: float = 0.0) -> State:
    """A weak field that the flow carries round the domain: Gardiner and Stone (2005)."""
    x, y = (x - 2 * t + 1) % 2 - 1, (y - t + 0.5) % 1 - 0.5
    r = np.hypot(x, y)
    turn = np.where(r < 0.3, 1e-3 / np.maximum(r, 1e-12), 0)
    return dict(rho=1, u=2, v=1, p=1, bx=-turn * y, by=turn * x, **_PLANE)


def orszag_tang(x: Array, y: Array) -> State:
    u, v = -np.sin(2 * np.pi * y), np.sin(2 * np.pi * x)
    field = dict(bx=_UNIT * u, by=_UNIT * np.sin(4 * np.pi * x))
    return dict(rho=25 / (36 * np.pi), u=u, v=v, p=5 / (12 * np.pi), **field, **_PLANE)


def rotor(x: Array, y: Array) -> State:
    """The first one of Tóth (2000), after Balsara and Spicer (1999)."""
    r = np.hypot(x, y)
    taper = np.clip((0.115 - r) / 0.015, 0, 1)
    spin = 2 * taper / np.maximum(r, 0.1)
    return dict(rho=1 + 9 * taper, u=-spin * y, v=spin * x, p=1, bx=5 * _UNIT, by=0, **_PLANE)


def blast(x: Array, y: Array) -> State:
    """Balsara and Spicer (1999). Outside, the plasma beta is 2.5e-4."""
    p = np.where(np.hypot(x, y) < 0.1, 1000, 0.1)
    return dict(rho=1, u=0, v=0, p=p, bx=100 * _UNIT, by=0, **_PLANE)


_LINE, _SQUARE = [(-0.5, 0.5)], [(-0.5, 0.5)] * 2
_SHOCKS = "fully-discrete:order=7"

CASES = [
    Case(
        "alfven-wave",
        "A circularly polarised Alfvén wave, five times across an oblique box",
        Problem(MHD(), [(0, 5**0.5), (0, 5**0.5 / 2)], alfven_wave, Periodic(), 5, alfven_wave),
        (32, 16),
        show="bz",
    ),
    Case(
        "brio-wu",
        "The magnetised shock tube of Brio and Wu, with its compound wave",
        Problem(MHD(2), _LINE, brio_wu, Outflow(), 0.1),
        (800,),
        _SHOCKS,
    ),
    Case(
        "ryu-jones",
        "A magnetised shock tube with all seven waves",
        Problem(MHD(), _LINE, ryu_jones, Outflow(), 0.2),
        (512,),
        _SHOCKS,
    ),
    Case(
        "field-loop",
        "A loop of weak magnetic field, carried twice across the domain",
        Problem(MHD(), [(-1, 1), (-0.5, 0.5)], field_loop, Periodic(), 2, field_loop),
        (128, 64),
        show="magnetic_pressure",
    ),
    Case(
        "orszag-tang",
        "A magnetised vortex that breaks into shocks and current sheets",
        Problem(MHD(), [(0, 1), (0, 1)], orszag_tang, Periodic(), 0.5),
        (256, 256),
        "muscl",
    ),
    Case(
        "rotor",
        "A dense, spinning disc that a magnetic field brakes",
        Problem(MHD(1.4), _SQUARE, rotor, Outflow(), 0.15),
        (256, 256),
        "muscl",
    ),
    Case(
        "mhd-blast",
        "A blast in a strong magnetic field",
        Problem(MHD(1.4), _SQUARE, blast, Outflow(), 0.01),
        (200, 200),
        "muscl",
    ),
]
