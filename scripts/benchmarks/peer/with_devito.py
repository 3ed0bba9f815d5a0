"""Run by an interpreter that has Devito: `with_devito.py FILE PROBLEM NUMBERS...`.

It saves the result and the best time of several runs of the compiled operator.
"""

import sys

import devito as dv
import numpy as np
import wave_problems as problems

dv.configuration["log-level"] = "ERROR"
RUNS = 4


def loop_seconds(operator, **arguments):
    """By Devito's own timers, which leave out its work in Python."""
    summary = operator.apply(**arguments)
    return sum(entry.time for entry in summary.values())


def ring(count, order, steps, bits):
    """The pressure alone, by the modified equation of order 4 in time."""
    grid = dv.Grid((count,) * 2, extent=(1 - 1 / count,) * 2, dtype=np.dtype(f"float{bits}").type)
    p = dv.TimeFunction(name="p", grid=grid, time_order=2, space_order=order)
    squares, push = (dv.Function(name=name, grid=grid, space_order=order) for name in ("c", "a"))
    squares.data[:], dt = problems.speed(*problems.points(count)) ** 2, problems.RING_TIME / steps
    step = grid.stepping_dim.spacing
    change = step**2 * push + step**4 / 12 * squares * push.laplace
    updates = [dv.Eq(push, squares * p.laplace), dv.Eq(p.forward, 2 * p - p.backward + change)]
    operator, seconds = dv.Operator(updates, subs=grid.spacing_map), []
    for _ in range(RUNS):
        p.data[:] = [problems.ring_at(time, count) for time in (dt, 0, 0)]
        seconds.append(loop_seconds(operator, time_m=1, time_M=steps, dt=dt))
    return np.array(p.data[(steps + 1) % 3]), min(seconds)


def shot(order, steps):
    """Velocities and stresses on staggered points, by leapfrog. It gives sxx + syy."""
    n, dt = problems.SHOT_CELLS, problems.SHOT_TIME / steps
    grid = dv.Grid((n, n), extent=(1 - 1 / n,) * 2, origin=(0.5 / n,) * 2, dtype=np.float64)
    x, y = grid.dimensions

    def field(name, staggered):
        return dv.TimeFunction(name=name, grid=grid, space_order=order, staggered=staggered)

    def parameter(name, staggered, along_y):
        values = dv.Function(name=name, grid=grid, space_order=order, staggered=staggered)
        values.data[:] = along_y
        return values

    u, v, sxy = field("u", x), field("v", y), field("sxy", (x, y))
    sxx, syy = field("sxx", dv.NODE), field("syy", dv.NODE)
    rho, lame, mu = problems.layers((np.arange(n) + 0.5) / n)
    rho_above, _, mu_above = problems.layers((np.arange(n) + 1.5) / n)
    bx, by = parameter("bx", x, 1 / rho), parameter("by", y, 2 / (rho + rho_above))
    c12, c11 = parameter("c12", dv.NODE, lame), parameter("c11", dv.NODE, lame + 2 * mu)
    c33 = parameter("c33", (x, y), 2 / (1 / mu + 1 / mu_above))
    source = dv.SparseTimeFunction(name="source", grid=grid, npoint=1, nt=steps)
    source.coordinates.data[:] = problems.SHOT
    source.data[:, 0] = -dt * n**2 * problems.ricker((np.arange(steps) + 0.5) * dt)
    step, ux, vy = grid.stepping_dim.spacing, u.forward.dx, v.forward.dy
    updates = [
        dv.Eq(u.forward, u + step * bx * (sxx.dx + sxy.dy)),
        dv.Eq(v.forward, v + step * by * (sxy.dx + syy.dy)),
        dv.Eq(sxx.forward, sxx + step * (c11 * ux + c12 * vy)),
        dv.Eq(syy.forward, syy + step * (c12 * ux + c11 * vy)),
        dv.Eq(sxy.forward, sxy + step * c33 * (u.forward.dy + v.forward.dx)),
    ]
    shots = [source.inject(field=stress.forward, expr=source) for stress in (sxx, syy)]
    operator, seconds = dv.Operator(updates + shots, subs=grid.spacing_map), []
    for _ in range(RUNS):
        for each in (u, v, sxx, syy, sxy):
            each.data[:] = 0
        seconds.append(loop_seconds(operator, time_M=steps - 1, dt=dt))
    return np.array(sxx.data[steps % 2] + syy.data[steps % 2]).T, min(seconds)


if __name__ == "__main__":
    path, name, *numbers = sys.argv[1:]
    values, best = {"ring": ring, "shot": shot}[name](*map(int, numbers))
    np.savez(path, values=values, seconds=best)
