"""Maps, bodies and exact flows that the tests of geometry share."""

import numpy as np
from scipy import special

import parhyp as ph

SCHEMES = ["muscl", "fully-discrete:order=7", "hybrid"]
TAU = 2 * np.pi
OUTER = 1.384  # the outer radius of the supersonic vortex


def polar(r, angle):
    return r * np.cos(angle), r * np.sin(angle)


def wavy(s, t):
    """Periodic, and nowhere orthogonal."""
    x = s + 0.06 * np.sin(TAU * s) * np.sin(TAU * t) + 0.04 * np.sin(TAU * t)
    return x, t + 0.05 * np.sin(TAU * s) + 0.03 * np.sin(TAU * t)


WAVY = ph.Mapped(wavy, [(0, 1), (0, 1)])


def around(inner, outer):
    return dict(left=inner, right=outer, bottom=ph.Periodic(), top=ph.Periodic())


def disc(radius, boundary=None):
    return ph.Obstacle(lambda x, y: np.hypot(x, y) - radius, boundary or ph.Wall())


def all_but_disc(radius, boundary=None):
    return ph.Obstacle(lambda x, y: radius - np.hypot(x, y), boundary or ph.Wall())


def orders(problem, scheme, grids, name):
    errors = [ph.solve(problem, scheme, cells).errors(name).l1 for cells in grids]
    return np.log2(np.divide(errors[:-1], errors[1:]))


def supersonic_vortex(x, y, t=0):
    """Mach 2.25 at the radius 1: Aftosmis, Gaitonde and Tavares (1995)."""
    r2 = x * x + y * y
    rho = (1 + 0.2 * 2.25**2 * (1 - 1 / r2)) ** 2.5
    return dict(rho=rho, u=-2.25 * y / r2, v=2.25 * x / r2, p=rho**1.4 / 1.4)


def swirl(speed):
    """Couette's flow between the radius 1, which turns at this speed, and a wall at rest at 2."""

    def exact(x, y, t=0):
        spin = speed * (4 / (x * x + y * y) - 1) / 3
        return dict(rho=1, u=-spin * y, v=spin * x, p=1)

    return exact, ph.NoSlip(u=lambda x, y, t: -speed * y, v=lambda x, y, t: speed * x)


def scattered(x, y, t=0):
    """A plane wave of length 1 around a hard cylinder of radius 1, by the Bessel series."""
    r, angle = np.hypot(x, y), np.arctan2(y, x)
    radii, which = np.unique(r.round(13), return_inverse=True)
    p, outward, turning = np.zeros((3, *r.shape), complex)
    for n in range(24):
        size = -(2 - (n == 0)) * 1j**n * special.jvp(n, TAU) / special.h1vp(n, TAU)
        wave, slope = (size * f(n, TAU * radii)[which] for f in (special.hankel1, special.h1vp))
        p += wave * np.cos(n * angle)
        outward += slope * np.cos(n * angle) / 1j
        turning -= n * wave * np.sin(n * angle) / (1j * TAU * r)
    plane, cos, sin = np.exp(1j * TAU * x), x / r, y / r
    fields = plane + p, plane + outward * cos - turning * sin, outward * sin + turning * cos
    return {k: (f * np.exp(-1j * TAU * t)).real for k, f in zip("puv", fields, strict=True)}
