"""Problems with diffusion whose solutions are known without parhyp."""

from functools import cache

import numpy as np
import sympy as sp
from scipy.optimize import brentq

import parhyp as ph

X, Y, T = sp.symbols("x y t", real=True)
SQUARE = [(0, 1), (0, 1)]


class Heat(ph.Equation):
    """Carried at the speed a along x."""

    primitive = "q"
    k: float = 0.05
    a: float = 0

    def flux(self, q):
        q_x, q_y = ph.gradient(q)
        return self.a * q - self.k * q_x, -self.k * q_y


class Skewed(ph.Equation):
    """Nonlinear in the state, with cross terms."""

    primitive = "q"
    k: float = 0.03

    def flux(self, q):
        (q_x, q_y), k = ph.gradient(q), self.k * (1 + q * q / 2)
        return q * q / 4 - k * (q_x + q_y / 2), q / 3 - k * (q_x / 2 + q_y)


class Sutherland(ph.NavierStokes):
    def viscosity(self, T):
        return self.mu * T**1.5 * 1.4 / (T + 0.4)


def numeric(formulas):
    """A function of (x, y, t) that returns them by name."""
    function = sp.lambdify((X, Y, T), list(formulas.values()), cse=True)
    return lambda x, y, t: dict(zip(formulas, function(x, y, t), strict=True))


def manufactured(equation, w, conserved, fluxes, boundary, t_end):
    """With the source that makes the primitives `w` exact. `boundary` is made from them."""
    rates = {
        name: u.diff(T) + f.diff(X) + g.diff(Y)
        for (name, u), f, g in zip(conserved.items(), *fluxes, strict=True)
    }
    exact, source = numeric(w), numeric(rates)
    return ph.Problem(
        equation,
        SQUARE,
        lambda x, y: exact(x, y, 0),
        boundary(exact),
        t_end,
        exact,
        lambda state, x, y, t: source(x, y, t),
    )


@cache
def skewed(sides):
    q = 1 + sp.sin(2 * sp.pi * (X - T) + 1) * sp.cos(2 * sp.pi * Y + 2) / 2
    k = 0.03 * (1 + q * q / 2)
    fluxes = (
        [q * q / 4 - k * (q.diff(X) + q.diff(Y) / 2)],
        [q / 3 - k * (q.diff(X) / 2 + q.diff(Y))],
    )

    def boundary(exact):
        slopes = dict(left=-q.diff(X), right=q.diff(X), bottom=-q.diff(Y), top=q.diff(Y))
        return dict(
            periodic=ph.Periodic(),
            inflow=ph.Inflow(exact),
            prescribed=ph.Prescribed(q=lambda x, y, t: exact(x, y, t)["q"]),
            neumann={side: ph.Neumann(numeric(dict(q=x))) for side, x in slopes.items()},
        )[sides]

    return manufactured(Skewed(), dict(q=q), dict(q=q), fluxes, boundary, 0.1)


@cache
def gas(sides):
    """Sutherland's law. The walls slide, and two of them are heated and two adiabatic."""
    a, b, swing = 2 * sp.pi * X, 2 * sp.pi * Y, sp.cos(3 * T)
    rho = 1 + sp.sin(a + 1 - T) * sp.cos(b + 2) / 5
    u = sp.sin(a) * sp.cos(b + 1) * swing / 3
    v = sp.sin(b) * sp.cos(a + 2 + T) / 4
    heat = 1 + sp.cos(a) * sp.sin(b + 3) * swing / 5
    p, mu = rho * heat, 0.02 * heat**1.5 * 1.4 / (heat + 0.4)
    energy = p / 0.4 + rho * (u * u + v * v) / 2
    swell, conduction = u.diff(X) + v.diff(Y), mu * 3.5 / 0.72
    xx, yy = (mu * (2 * rate - 2 * swell / 3) for rate in (u.diff(X), v.diff(Y)))
    xy = mu * (u.diff(Y) + v.diff(X))
    works = u * xx + v * xy + conduction * heat.diff(X), u * xy + v * yy + conduction * heat.diff(Y)
    fluxes = (
        [rho * u, rho * u * u + p - xx, rho * u * v - xy, (energy + p) * u - works[0]],
        [rho * v, rho * u * v - xy, rho * v * v + p - yy, (energy + p) * v - works[1]],
    )

    def boundary(exact):
        def given(formula):
            return sp.lambdify((X, Y, T), formula)

        walls = [ph.NoSlip(v=given(v))] * 2 + [ph.NoSlip(u=given(u), T=given(heat))] * 2
        walls = dict(zip(("left", "right", "bottom", "top"), walls, strict=True))
        return dict(periodic=ph.Periodic(), inflow=ph.Inflow(exact), no_slip=walls)[sides]

    w, conserved = (
        dict(rho=rho, u=u, v=v, p=p),
        dict(rho=rho, rho_u=rho * u, rho_v=rho * v, E=energy),
    )
    return manufactured(Sutherland(mu=0.02), w, conserved, fluxes, boundary, 0.1)


def couette(speed=1.0, mu=0.1, prandtl=0.72, t_end=40.0):
    """From rest, between a cold wall and a hot one that slides. Also its final v and T."""
    walls = dict(left=ph.NoSlip(T=1), right=ph.NoSlip(v=speed, T=1.2))
    start = dict(rho=1, u=0, v=0, p=1)

    def heat(x):
        return 1 + 0.2 * x + prandtl * speed**2 / 7 * x * (1 - x)

    gas = ph.NavierStokes(mu=mu, prandtl=prandtl)
    return ph.Problem(gas, [(0, 1)], start, walls, t_end), lambda x: speed * x, heat


def becker(mach=2.0, mu=0.02, drift=0.3):
    """Becker's (1922) shock at the Prandtl number 3/4, where the total enthalpy is uniform."""
    fast = mach * 1.4**0.5
    slow = fast * (0.4 + 2 / mach**2) / 2.4
    length, enthalpy = 4 / 3 * mu / fast * 2.8 / 2.4, 3.5 + fast**2 / 2

    def place(s):
        """At which the speed has covered the share 1 / (1 + exp(-s)) of its fall."""
        logs = fast * np.logaddexp(0, -s) - slow * np.logaddexp(0, s)
        return -length * logs / (fast - slow)

    def exact(x, t):
        roots = [
            brentq(lambda s, z=z: place(s) - z, -1e3, 1e3, xtol=1e-14)
            for z in np.ravel(x - drift * t)
        ]
        u = fast - (fast - slow) / (1 + np.exp(-np.reshape(roots, np.shape(x))))
        return dict(rho=fast / u, u=u + drift, p=fast / u * (enthalpy - u * u / 2) / 3.5)

    gas = ph.NavierStokes(mu=mu, prandtl=0.75)
    ends = ({k: float(w) for k, w in exact(np.array(x), 0).items()} for x in (-3.0, 3.0))
    sides = dict(zip(("left", "right"), map(ph.Inflow, ends), strict=True))
    return ph.Problem(gas, [(-0.7, 0.5)], lambda x: exact(x, 0), sides, 0.3, exact)


def shear_wave(mu=0.01, size=1e-5):
    """Oblique, and carried by a stream. It is so weak that it does not heat the gas."""

    def exact(x, y, t):
        wave = np.sin(2 * np.pi * (x - 0.3 * t + 2 * y)) * np.exp(-mu / 2 * 20 * np.pi**2 * t)
        return dict(rho=2, u=0.3 + 2 * size * wave, v=-size * wave, p=1)

    gas = ph.NavierStokes(mu=mu)
    return ph.Problem(gas, SQUARE, lambda x, y: exact(x, y, 0), ph.Periodic(), 0.5, exact)
