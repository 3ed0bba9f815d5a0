"""A Laval nozzle with a shock, between a reservoir and a back pressure, run to a steady state.

    python nozzle.py

takes a few seconds, prints the error against the exact solution, and draws nozzle.png.
"""

import numpy as np

import parhyp as ph

GAMMA, BACK_PRESSURE = 1.4, 0.75  # the reservoir has the pressure 1 and the temperature 1


class Gas(ph.Euler):
    def derived(self, rho, u, p):
        heating = 1 + (GAMMA - 1) / 2 * rho * u * u / (GAMMA * p)
        return dict(p0=p * heating ** (GAMMA / (GAMMA - 1)), T0=p / rho * heating)


def area(x):
    return 1 + x * x


def widening(state, x, t):
    rho, u, p = state["rho"], state["u"], state["p"]
    divergence = u * 2 * x / area(x)
    enthalpy = GAMMA / (GAMMA - 1) * p + rho * u * u / 2
    return dict(rho=-divergence * rho, rho_u=-divergence * rho * u, E=-divergence * enthalpy)


def bisect(rising, low, high):
    for _ in range(50):
        middle = (low + high) / 2
        above = rising(middle) > 0
        low, high = np.where(above, low, middle), np.where(above, middle, high)
    return middle


def isentropic(x, p0, supersonic):
    """The choked flow with this total pressure, whose sonic area is 1 / p0."""

    def excess(mach):
        heating = (2 + (GAMMA - 1) * mach**2) / (GAMMA + 1)
        ratio = heating ** ((GAMMA + 1) / (2 * GAMMA - 2)) / mach
        return np.where(supersonic, 1, -1) * (ratio - area(x) * p0)

    mach = bisect(excess, np.where(supersonic, 1.0, 0), np.where(supersonic, 10.0, 1))
    T = 1 / (1 + (GAMMA - 1) / 2 * mach**2)
    p = p0 * T ** (GAMMA / (GAMMA - 1))
    return dict(rho=p / T, u=mach * np.sqrt(GAMMA * T), p=p)


def total_pressure_behind(shock):
    ahead = isentropic(shock, 1, True)
    square = ahead["rho"] * ahead["u"] ** 2 / (GAMMA * ahead["p"])
    compression = (GAMMA + 1) * square / ((GAMMA - 1) * square + 2)
    rise = (2 * GAMMA * square - (GAMMA - 1)) / (GAMMA + 1)
    return (compression**GAMMA / rise) ** (1 / (GAMMA - 1))


SHOCK = bisect(lambda x: BACK_PRESSURE - isentropic(1, total_pressure_behind(x), False)["p"], 0, 1)


def exact(x, t):
    return isentropic(
        x, np.where(x < SHOCK, 1, total_pressure_behind(SHOCK)), (x > 0) & (x < SHOCK)
    )


sides = dict(left=ph.Prescribed(p0=1, T0=1), right=ph.Prescribed(p=BACK_PRESSURE))
rest = dict(rho=1, u=0, p=1)
problem = ph.Problem(Gas(GAMMA), [(-1, 1)], rest, sides, t_end=500, exact=exact, source=widening)

if __name__ == "__main__":
    solution = ph.solve(problem, ph.Hybrid(), cells=200, steady=1e-8)
    print(f"t = {solution.time:.1f}: {solution.stopped}; {solution.errors('p')}")
    solution.plot("p", "nozzle.png")
