"""The Kelvin-Helmholtz instability of Lecoanet et al. (2016), which diffusion makes converge.

    mpiexec -n 2 python kelvin_helmholtz.py

draws the dye in kelvin_helmholtz.png, and prints its entropy on two grids.
"""

import numpy as np

import parhyp as ph

NU = 2 / 1e4  # the Reynolds number is 1e4. Heat and dye diffuse like momentum.


class DyedGas(ph.WithTracers):
    def flux(self, rho, u, v, p, dye):
        mu, fluxes = rho * NU, super().flux(rho=rho, u=u, v=v, p=p, dye=dye)
        (u_x, u_y), (v_x, v_y) = ph.gradient(u), ph.gradient(v)
        shear, swell = u_y + v_x, 2 / 3 * (u_x + v_y)
        strains = (2 * u_x - swell, shear), (shear, 2 * v_y - swell)
        slopes = zip(fluxes, strains, ph.gradient(p / rho), ph.gradient(dye), strict=True)
        return [
            [f[0], f[1] - mu * a, f[2] - mu * b, f[3] - mu * (u * a + v * b + heat), f[4] - mu * c]
            for f, (a, b), heat, c in slopes
        ]


def initial(x, y):
    band = (np.tanh((y - 0.5) / 0.05) - np.tanh((y - 1.5) / 0.05)) / 2
    kick = np.exp(-(((y - 0.5) / 0.2) ** 2)) + np.exp(-(((y - 1.5) / 0.2) ** 2))
    return dict(rho=1, u=2 * band - 1, v=0.01 * np.sin(2 * np.pi * x) * kick, p=10, dye=1 - band)


def dye_entropy(solution):
    """From point values, as the entropy of an average is too large."""
    rho, dye = solution.gather("rho", "nodes"), solution.gather("dye", "nodes")
    return None if rho is None else -2 * np.mean(rho * dye * np.log(np.maximum(dye, 1e-300)))


problem = ph.Problem(DyedGas(ph.Euler(5 / 3), "dye"), [(0, 1), (0, 2)], initial, ph.Periodic(), 4)

if __name__ == "__main__":
    for n in (64, 96):  # the flow is smooth, so it needs no shock capturing
        solution = ph.solve(problem, ph.Hybrid(safeguards=False), cells=(n, 2 * n))
        if entropy := dye_entropy(solution):
            print(f"{n} x {2 * n} cells: {entropy:.5f}")
    solution.plot("dye", "kelvin_helmholtz.png")
