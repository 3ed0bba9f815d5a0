"""Large and awkward systems, stated as a user would: by name, the equation and a calm state."""

import numpy as np

import parhyp as ph


class MHD(ph.Equation):
    """With Dedner's cleaning, at the speed 2."""

    primitive = "rho u v w p bx by bz psi"
    positive = "rho p"

    def conserved(self, rho, u, v, w, p, bx, by, bz, psi):
        energy = 1.5 * p + rho * (u * u + v * v + w * w) / 2 + (bx * bx + by * by + bz * bz) / 2
        momenta = dict(mx=rho * u, my=rho * v, mz=rho * w)
        return dict(rho=rho, **momenta, E=energy, bx=bx, by=by, bz=bz, psi=psi)

    def flux(self, rho, u, v, w, p, bx, by, bz, psi):
        flow, field = (u, v, w), (bx, by, bz)
        total = p + (bx * bx + by * by + bz * bz) / 2
        enthalpy = self.conserved(rho, u, v, w, p, bx, by, bz, psi)["E"] + total
        return [
            [
                rho * flow[n],
                *(
                    rho * flow[n] * flow[k] - field[n] * field[k] + total * (k == n)
                    for k in range(3)
                ),
                enthalpy * flow[n] - field[n] * (u * bx + v * by + w * bz),
                *(psi if k == n else flow[n] * field[k] - flow[k] * field[n] for k in range(3)),
                4 * field[n],
            ]
            for n in range(2)
        ]


class Mixture(ph.Equation):
    """Ideal gases of the partial densities r0, r1, ..., each with its own specific heats."""

    positive = "p"
    species: int = 17

    def variables(self):
        return (*(f"r{k}" for k in range(self.species)), "u", "v", "p")

    def conserved(self, u, v, p, **parts):
        rho = sum(parts.values())
        heat = sum((1.5 + 0.11 * k) * r for k, r in enumerate(parts.values()))
        moles = sum(r / (1 + 0.3 * k) for k, r in enumerate(parts.values()))
        return dict(parts, mx=rho * u, my=rho * v, E=p * heat / moles + rho * (u * u + v * v) / 2)

    def flux(self, u, v, p, **parts):
        *masses, mx, my, energy = self.conserved(u, v, p, **parts).values()
        return (
            [*(r * u for r in masses), mx * u + p, my * u, (energy + p) * u],
            [*(r * v for r in masses), mx * v, my * v + p, (energy + p) * v],
        )


class TwoLayers(ph.Equation):
    """Two layers of water, with their velocities as conserved variables."""

    primitive = "h1 u1 v1 h2 u2 v2"
    positive = "h1 h2"
    ratio: float = 0.8

    def flux(self, h1, u1, v1, h2, u2, v2):
        upper, lower = 9.81 * (h1 + h2), 9.81 * (self.ratio * h1 + h2)
        return (
            [h1 * u1, u1 * u1 / 2 + upper, u1 * v1, h2 * u2, u2 * u2 / 2 + lower, u2 * v2],
            [h1 * v1, u1 * v1, v1 * v1 / 2 + upper, h2 * v2, u2 * v2, v2 * v2 / 2 + lower],
        )


class RelativisticFluxes(ph.Equation):
    primitive = "rho u v p"
    positive = "rho p"
    gamma: float = 5 / 3

    def conserved(self, rho, u, v, p):
        lorentz = 1 / ph.sqrt(1 - u * u - v * v)
        inertia = (rho + self.gamma / (self.gamma - 1) * p) * lorentz**2
        return dict(D=rho * lorentz, Sx=inertia * u, Sy=inertia * v, E=inertia - p)

    def flux(self, rho, u, v, p):
        mass, sx, sy, _ = self.conserved(rho, u, v, p).values()
        return [mass * u, sx * u + p, sy * u, sx], [mass * v, sx * v, sy * v + p, sy]


class Relativistic(RelativisticFluxes):
    """The pressure comes from Newton's method."""

    def primitives(self, **conserved):
        mass, sx, sy, energy = conserved.values()
        p, k = (self.gamma - 1) * (energy - mass) / 2, self.gamma - 1
        for _ in range(6):
            squared = (sx * sx + sy * sy) / (energy + p) ** 2
            rho, enthalpy = mass * ph.sqrt(1 - squared), (energy + p) * (1 - squared)
            p -= (k * (enthalpy - p - rho) - p) / (squared * self.gamma * p / enthalpy - 1)
        u, v = sx / (energy + p), sy / (energy + p)
        return dict(rho=mass * ph.sqrt(1 - u * u - v * v), u=u, v=v, p=p)


class TenMoments(ph.Equation):
    """The Gaussian closure, in the plane."""

    primitive = "rho u v pxx pxy pyy"
    positive = "rho pxx pyy"

    def conserved(self, rho, u, v, pxx, pxy, pyy):
        second = dict(exx=rho * u * u + pxx, exy=rho * u * v + pxy, eyy=rho * v * v + pyy)
        return dict(rho=rho, mx=rho * u, my=rho * v, **second)

    def flux(self, rho, u, v, pxx, pxy, pyy):
        _, mx, my, exx, exy, eyy = self.conserved(rho, u, v, pxx, pxy, pyy).values()
        xxy, xyy = exx * v + 2 * u * pxy, eyy * u + 2 * v * pxy
        return (
            [mx, exx, exy, (exx + 2 * pxx) * u, xxy, xyy],
            [my, exy, eyy, xxy, xyy, (eyy + 2 * pyy) * v],
        )


class Dense(ph.Equation):
    """Every flux depends on every variable. The Jacobians are symmetric."""

    size: int = 20

    def variables(self):
        return tuple(f"q{k}" for k in range(self.size))

    def flux(self, **named):
        q, matrices = (
            list(named.values()),
            np.random.default_rng(0).normal(size=(2, self.size, self.size)),
        )
        shared = sum(x * x for x in q) / self.size
        return [
            [
                shared * x + sum(a * y for a, y in zip(row, q, strict=True))
                for x, row in zip(q, rows, strict=True)
            ]
            for rows in ((matrices + matrices.swapaxes(1, 2)) / self.size).tolist()
        ]


SYSTEMS = {
    "mhd": (MHD(), dict(rho=1, u=0.1, v=0, w=0, p=1, bx=0.3, by=0.2, bz=0, psi=0)),
    "mixture": (Mixture(), dict({f"r{k}": 0.1 for k in range(17)}, u=0.1, v=0, p=1)),
    "two layers": (TwoLayers(), dict(h1=1, u1=0.1, v1=0, h2=1, u2=0, v2=0)),
    "relativistic": (Relativistic(), dict(rho=1, u=0.1, v=0, p=1)),
    "ten moments": (TenMoments(), dict(rho=1, u=0.1, v=0, pxx=1, pxy=0.1, pyy=1)),
    "dense": (Dense(), {f"q{k}": 0.1 for k in range(20)}),
}
