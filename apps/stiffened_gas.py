"""A shock tube in water, modelled as a stiffened gas: a system of one's own.

    python stiffened_gas.py

takes a few seconds and draws stiffened_gas.png. The wave speeds and eigenvectors are derived from
the flux. Units are kg, m and s.
"""

import numpy as np

import parhyp as ph


class StiffenedGas(ph.Equation):
    primitive = "rho u v p"
    positive = "rho p"
    gamma: float = 4.4
    stiffness: float = 6e8

    def conserved(self, rho, u, v, p):
        internal = (p + self.gamma * self.stiffness) / (self.gamma - 1)
        return dict(rho=rho, rho_u=rho * u, rho_v=rho * v, E=internal + rho * (u * u + v * v) / 2)

    def flux(self, rho, u, v, p):
        enthalpy = self.conserved(rho, u, v, p)["E"] + p
        return (
            [rho * u, rho * u * u + p, rho * u * v, enthalpy * u],
            [rho * v, rho * u * v, rho * v * v + p, enthalpy * v],
        )


def tube(x):
    return dict(rho=1000, u=0, p=np.where(x < 0.5, 1e9, 1e8))


problem = ph.Problem(StiffenedGas(), [(0, 1)], tube, ph.Outflow(), t_end=1.2e-4)

if __name__ == "__main__":
    solution = ph.solve(problem, ph.Hybrid(), cells=400)
    solution.plot("rho", "stiffened_gas.png")
