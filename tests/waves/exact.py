"""Exact waves in an isotropic solid below a free surface at y = 0, as problems for any scheme.

A P wave's displacement is (ik, a) exp(ikx + ay + st), with a² = k² + s²/cp². An S wave's is
(b, -ik) exp(ikx + by + st), with b² = k² + s²/cs².
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

import parhyp as ph

RHO, CP, CS = 2.0, 3**0.5, 1.0
MU, LAMBDA = RHO * CS**2, RHO * (CP**2 - 2 * CS**2)
SOLID = ph.Elasticity(RHO, LAMBDA + 2 * MU, LAMBDA, LAMBDA + 2 * MU, MU)
AT_REST = dict(sxx=0, syy=0, sxy=0, u=0, v=0)


def plane_waves(k, s):
    """For P and S: the decay with depth, the displacement, and the surface's (sxy, syy)."""
    a, b = (np.sqrt(k**2 + (s / c) ** 2 + 0j) for c in (CP, CS))
    both = MU * (b**2 + k**2)
    return (a, (1j * k, a), (2j * MU * k * a, both)), (b, (b, -1j * k), (both, -2j * MU * k * b))


def determinant(k, s):
    (*_, p), (*_, shear) = plane_waves(k, s)
    return p[0] * shear[1] - p[1] * shear[0]


RAYLEIGH_SPEED = brentq(lambda c: determinant(1.0, 1j * c).real, 0.5 * CS, CS, xtol=1e-15)


def rayleigh_wave(x, y, t=0.0):
    """Of wavelength 1, running to the right."""
    k = 2 * np.pi
    waves = plane_waves(k, s := -1j * k * RAYLEIGH_SPEED)
    sizes = waves[1][2][0], -waves[0][2][0]  # which leave no shear traction
    fields = dict(AT_REST)
    for size, (decay, (ux, uy), _) in zip(sizes, waves, strict=True):
        wave = size / k**4 * np.exp(1j * k * x + decay * y + s * t)
        exx, eyy, shear = 1j * k * ux, decay * uy, decay * ux + 1j * k * uy
        pressure = LAMBDA * (exx + eyy)
        parts = pressure + 2 * MU * exx, pressure + 2 * MU * eyy, MU * shear, s * ux, s * uy
        for name, part in zip(AT_REST, parts, strict=True):
            fields[name] = fields[name] + (part * wave).real
    return fields


def rayleigh(depth=5):
    """One period, for (n, depth * n) cells. The bottom is a wall where the wave is down to 1e-5."""
    sides = dict(left=ph.Periodic(), right=ph.Periodic(), bottom=ph.Wall(), top=ph.FreeSurface())
    domain = [(0, 1), (-depth, 0)]
    return ph.Problem(SOLID, domain, rayleigh_wave, sides, 1 / RAYLEIGH_SPEED, rayleigh_wave)


def rayleigh_error(solution):
    """The largest among the variables of the error's L2 norm over that of the variable."""
    return max(solution.errors(k).l2 / np.sqrt(np.mean(solution.gather(k) ** 2)) for k in AT_REST)


@dataclass(frozen=True)
class Lamb:
    """Lamb's problem (1904): a line source below x = 0, and receivers on the surface.

    The source is a `force` (fx, fy) or else a moment rate `tensor`, times a Ricker wavelet whose S
    waves have the length 1 at its peak.
    """

    depth: float = 0.0
    force: tuple = (0, -1)
    tensor: tuple | None = None

    wavelet = ph.Ricker(CS, delay=1.3)
    receivers = np.array([(1.5, 0), (2, 0)])

    def problem(self, sides=None):
        """For (9 n, 4 n) cells with a PML. Other `sides` lie beyond any echo: (14 n, 7 n)."""
        at, (fx, fy), wavelet = (0, -self.depth), self.force, self.wavelet
        source = ph.PointSource(at, lambda t: dict(rho_u=fx * wavelet(t), rho_v=fy * wavelet(t)))
        source = ph.MomentSource(at, wavelet, self.tensor) if self.tensor else source
        domain = [(-3, 4), (-3.5, 0)] if sides else [(-1.5, 3), (-2, 0)]
        boundary = dict.fromkeys(["left", "right", "bottom"], sides or ph.PML(0.75))
        boundary["top"] = ph.FreeSurface()
        return ph.Problem(SOLID, domain, AT_REST, boundary, 4.2, source=source)

    def velocities(self, times):
        """u and v as `[time, receiver]`, by a sum over wavenumbers and complex frequencies.

        By reciprocity, they follow from what a force at the receiver does at the source. The sums
        repeat the source far away and much later (Bouchon 1981).
        """
        period, length, damping = 16.0, 32.0, 1.0
        s = damping + 2j * np.pi / period * np.arange(80)[:, None]
        k = 2 * np.pi / length * np.arange(-2000, 2001)
        t = np.linspace(-2, 6, 2000)
        spectrum = np.exp(-s * t) @ self.wavelet(t) * (t[1] - t[0])
        # Smoothing far above the waves' wavenumbers makes the sum converge for a surface source.
        along = np.exp(-((k / 250) ** 8) - 1j * np.outer(self.receivers[:, 0], k)).T / length
        weights = np.exp(np.outer(times, s)) * spectrum * np.where(s[:, 0].imag, 2, 1) / period
        waves, found = plane_waves(k, s), {}
        (*_, p), (*_, shear) = waves
        for name, sizes in dict(u=(shear[1], -p[1]), v=(-shear[0], p[0])).items():
            total = 0
            for size, (decay, (ux, uy), _) in zip(sizes, waves, strict=True):
                work = s * (self.force[0] * ux + self.force[1] * uy)
                if self.tensor:
                    xx, yy, xy = self.tensor
                    work = xx * 1j * k * ux + yy * decay * uy + xy * (decay * ux + 1j * k * uy)
                total = total + size * work * np.exp(-decay * self.depth)
            found[name] = (weights @ (total / determinant(k, s)) @ along).real
        return found

    def error(self, solution):
        """The largest at the receivers, over the largest velocity there."""
        found = {name: solution.shot_gather(name) for name in "uv"}
        exact = self.velocities(found["u"].time.values)
        size = max(abs(x).max() for x in exact.values())
        return max(abs(found[name].values - exact[name]).max() for name in "uv") / size
