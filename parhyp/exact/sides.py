"""The state on one side of a Riemann problem, and the wave that runs into it.

Each is written as the left side; the right one is its mirror image. A side is joined to the middle
by a `level`, the pressure or the depth there. Equation numbers are those of Toro (2009).
"""

import math
from dataclasses import dataclass

import numpy as np

from parhyp.grid.mesh import Array


@dataclass(frozen=True)
class Gas:
    gamma: float
    rho: float
    u: float
    p: float

    @property
    def level(self) -> float:
        return self.p

    @property
    def sound(self) -> float:
        return math.sqrt(self.gamma * self.p / self.rho) if self.rho else 0.0

    def velocity_behind(self, p: float) -> float:
        """(4.6) and (4.7)"""
        gamma = self.gamma
        if p > self.p:
            return self.u - (p - self.p) / self._mass_flux(p)
        cooling = (p / self.p) ** ((gamma - 1) / (2 * gamma)) if self.p else 0.0
        return self.u + 2 * self.sound / (gamma - 1) * (1 - cooling)

    def sample(self, p: float, speed: Array) -> dict[str, Array]:
        """(4.50) to (4.56): the state along the rays x / t = speed."""
        gamma, u = self.gamma, self.velocity_behind(p)
        if p > self.p:
            mu = (gamma - 1) / (gamma + 1)
            behind = dict(rho=self.rho * (p + mu * self.p) / (mu * p + self.p), u=u, p=p)
            ahead = speed < self.u - self._mass_flux(p) / self.rho
            return {k: np.where(ahead, getattr(self, k), value) for k, value in behind.items()}
        fan = np.clip(self.u + 2 / (gamma + 1) * (speed - self.u + self.sound), self.u, u)
        cooling = np.maximum(1 - (gamma - 1) / 2 * (fan - self.u) / (self.sound or 1), 0)
        expansion = cooling ** (2 / (gamma - 1))
        return dict(rho=self.rho * expansion, u=fan, p=self.p * expansion**gamma)

    def _mass_flux(self, p: float) -> float:
        return math.sqrt(self.rho * ((self.gamma + 1) * p + (self.gamma - 1) * self.p) / 2)


@dataclass(frozen=True)
class Water:
    g: float
    h: float
    u: float

    @property
    def level(self) -> float:
        return self.h

    def velocity_behind(self, h: float) -> float:
        if h > self.h:
            return self.u - (h - self.h) * math.sqrt(self.g * (h + self.h) / (2 * h * self.h))
        return self.u + 2 * (math.sqrt(self.g * self.h) - math.sqrt(self.g * h))

    def sample(self, h: float, speed: Array) -> dict[str, Array]:
        """The state along the rays x / t = speed."""
        u, celerity = self.velocity_behind(h), math.sqrt(self.g * self.h)
        if h > self.h:
            ahead = speed < self.u - math.sqrt(self.g * h * (h + self.h) / (2 * self.h))
            return dict(h=np.where(ahead, self.h, h), u=np.where(ahead, self.u, u))
        fan = np.clip(self.u + 2 / 3 * (speed - self.u + celerity), self.u, u)
        return dict(h=(celerity - (fan - self.u) / 2) ** 2 / self.g, u=fan)
