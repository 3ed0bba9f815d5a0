"""Radial problems whose solutions are known without parhyp."""

from functools import partial

import numpy as np
from scipy import linalg, special
from scipy.special import j0, j1

import parhyp as ph

SHELL = dict(left=ph.Wall(), right=ph.Wall())
BESSEL_ZERO = 3.831705970207512  # of j1
TANGENT_ZERO = 4.493409457909064  # where tan x = x


def sound_in_a_sphere(t_end=1.0):
    def exact(r, t):
        x = np.maximum(TANGENT_ZERO * r, 1e-300)
        slope = np.where(
            x < 0.02, x / 3 - x**3 / 30 + x**5 / 840, (np.sinc(x / np.pi) - np.cos(x)) / x
        )
        phase = TANGENT_ZERO * t + 0.4
        return dict(p=np.sinc(x / np.pi) * np.cos(phase), u=slope * np.sin(phase))

    return ph.Problem(
        ph.Acoustics(), [(0, 1)], lambda r: exact(r, 0), SHELL, t_end, exact, symmetry="spherical"
    )


def sound_in_a_can(t_end=0.5):
    k, omega = BESSEL_ZERO, np.hypot(BESSEL_ZERO, np.pi)

    def exact(x, r, t):
        swing = np.sin(omega * t + 0.4) / omega
        return dict(
            p=np.cos(np.pi * x) * j0(k * r) * np.cos(omega * t + 0.4),
            u=np.pi * np.sin(np.pi * x) * j0(k * r) * swing,
            v=k * np.cos(np.pi * x) * j1(k * r) * swing,
        )

    return ph.Problem(
        ph.Acoustics(),
        [(0, 1)] * 2,
        lambda x, r: exact(x, r, 0),
        ph.Wall(),
        t_end,
        exact,
        symmetry="axial",
    )


def expanding_cloud(symmetry, ndim=1):
    """Every radius grows by one factor a(t), with a² = 1 + t², if γ = 1 + 2 / dimensions."""
    dimensions = ndim + (2 if symmetry == "spherical" else 1)

    def exact(*arguments):
        *position, t = arguments
        square = 1 + t * t
        rho = np.exp(-sum(x * x for x in position) / (2 * square)) / square ** (dimensions / 2)
        flow = {name: x * t / square for name, x in zip("uv", position, strict=False)}
        return dict(rho=rho, p=rho / square, **flow)

    names = ["left", "right", "bottom", "top"][: 2 * ndim]
    sides = dict.fromkeys(names, ph.Inflow(exact)) | {names[-2]: ph.Wall()}
    domain = [(-0.5, 1)] * (ndim - 1) + [(0, 1.5)]
    gas = ph.Euler(1 + 2 / dimensions)
    return ph.Problem(gas, domain, lambda *x: exact(*x, 0), sides, 0.6, exact, symmetry=symmetry)


def sedov(ndim, spark=0.03):
    """With γ = 1.4, the energy 0.851072 puts the shock at the radius 1 at t = 1."""

    def initial(*position):
        is_hot = sum(x * x for x in position) < spark**2
        return dict(
            rho=1, u=0, v=0, p=np.where(is_hot, 0.4 * 0.851072 / (4 / 3 * np.pi * spark**3), 1e-6)
        )

    symmetry = "axial" if ndim == 2 else "spherical"
    return ph.Problem(ph.Euler(), [(0, 1.2)] * ndim, initial, ph.Wall(), 1, symmetry=symmetry)


def viscous_sound(symmetry, ndim, mu=0.02):
    """A faint standing wave in a can or a sphere, whose three amplitudes obey a linear system."""
    if symmetry == "axial":
        k, even, odd = special.jn_zeros(1, 1)[0], special.j0, special.j1
    else:
        k, even, odd = TANGENT_ZERO, *(partial(special.spherical_jn, n) for n in (0, 1))
    along = np.pi * (ndim - 1)
    whole = np.hypot(k, along)
    rates = whole * np.array([[0, -1, 0], [1, 0, 1], [0, -0.4, 0]])
    rates = rates - mu * whole**2 * np.diag([0, 4 / 3, 1.4 / 0.72])

    def exact(*arguments):
        x, r, t = arguments[0], *arguments[-2:]
        rho, speed, heat = 1e-6 * linalg.expm(rates * t) @ [1, 0, 0.4]
        shape, speed = even(k * r) * np.cos(along * x), speed / whole
        u, v = (
            speed * along * even(k * r) * np.sin(along * x),
            speed * k * odd(k * r) * np.cos(along * x),
        )
        moving = dict(u=u, v=v) if ndim == 2 else dict(u=v)
        return dict(rho=1 + rho * shape, p=1 + (rho + heat) * shape, **moving)

    gas, box = ph.NavierStokes(mu=mu), [(0, 1)] * ndim
    return ph.Problem(gas, box, lambda *x: exact(*x, 0), ph.Wall(), 1, exact, symmetry=symmetry)
