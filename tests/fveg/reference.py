"""One step straight from the paper's integrals, by numerical quadrature. It shares no code."""

from itertools import pairwise

import numpy as np

NODES, WEIGHTS = np.polynomial.legendre.leggauss(16)


def circle_rule(cut_cos, cut_sin):
    """Angles and weights `[..., node]` that are split wherever an integrand may jump."""
    a, b = np.arccos(np.clip(cut_cos, -1, 1)), np.arcsin(np.clip(cut_sin, -1, 1))
    cuts = np.stack([a, -a, b, np.pi - b], axis=-1) % (2 * np.pi)
    axes = np.broadcast_to(np.arange(5) * np.pi / 2, (*a.shape, 5))
    ends = np.sort(np.concatenate([cuts, axes], axis=-1))[..., None]
    half = np.diff(ends, axis=-2) / 2
    angles = ends[..., :-1, :] + half * (1 + NODES)
    return angles.reshape(*a.shape, -1), (half * WEIGHTS).reshape(*a.shape, -1)


def in_cell(cells, x, y):
    """Periodic data `[variable, j, i]` at positions in cell widths."""
    j, i = np.floor(y).astype(int), np.floor(x).astype(int)
    return cells[:, j % cells.shape[1], i % cells.shape[2]]


def bilinear(vertices, x, y):
    return sum(
        in_cell(vertices, x + i, y + j) * abs(1 - i - x % 1) * abs(1 - j - y % 1)
        for i in (0, 1)
        for j in (0, 1)
    )


def around(cells, x, y):
    """The mean of the cells that touch a point."""
    return sum(in_cell(cells, x + i, y + j) for i in (-1e-9, 1e-9) for j in (-1e-9, 1e-9)) / 4


def evolved(cells, x, y, frozen, half_step):
    """(3.15) for (ρ, u, v, p), frozen at (ρ, u, v, a). `half_step` is Δt / 2 over (Δx, Δy)."""
    j, i = np.indices(cells.shape[1:])
    vertices = around(cells, i, j)
    rest = cells - bilinear(vertices, i + 0.5, j + 0.5)

    density, flow_x, flow_y, a = frozen
    x0, y0 = x - flow_x * half_step[0], y - flow_y * half_step[1]
    rx, ry, z = a * half_step[0], a * half_step[1], density * a
    angles, weights = circle_rule((np.rint(x) - x0) / rx, (np.rint(y) - y0) / ry)
    c, s = np.cos(angles), np.sin(angles)
    base = x0[..., None] + rx[..., None] * c, y0[..., None] + ry[..., None] * s

    def integral(values):
        return (weights * values).sum(axis=-1)

    (_, u, v, p), (rho0, _, _, p0) = in_cell(rest, *base), around(rest, x0, y0)
    p1 = (integral(p) - z * integral(u * np.sign(c) + v * np.sign(s))) / (2 * np.pi)
    u1 = (integral(u * (0.5 + c * c) + v * s * c) - integral(p * np.sign(c)) / z) / (2 * np.pi)
    v1 = (integral(v * (0.5 + s * s) + u * s * c) - integral(p * np.sign(s)) / z) / (2 * np.pi)
    from_constants = np.array([rho0 + (p1 - p0) / a**2, u1, v1, p1])

    (_, u, v, p), (rho0, u0, v0, p0) = bilinear(vertices, *base), bilinear(vertices, x0, y0)
    radial = u * c + v * s
    p1 = p0 + (integral(p) - 2 * np.pi * p0) / 4 - z * integral(radial) / np.pi
    u1 = u0 - integral(p * c) / (np.pi * z) + (integral(3 * radial * c - u) - np.pi * u0) / 4
    v1 = v0 - integral(p * s) / (np.pi * z) + (integral(3 * radial * s - v) - np.pi * v0) / 4
    return from_constants + np.array([rho0 + (p1 - p0) / a**2, u1, v1, p1])


def edge_rule(flow, a, ratios, axis):
    """Gauss points between all the places along an edge where the cone meets a new cell."""
    chord = np.sqrt(max(a * a - flow[axis] ** 2, 0))
    kinks = (flow[1 - axis] + np.array([-a, -chord, 0, chord, a])) * ratios[1 - axis] / 2
    ends, angles = np.unique([0, *kinks % 1, 1]), (NODES + 1) * np.pi / 2
    # The integrand has square roots at the kinks, which the cosine smooths out.
    return [
        (low + (high - low) * (1 - np.cos(t)) / 2, (high - low) * np.sin(t) * w * np.pi / 4)
        for low, high in pairwise(ends)
        for t, w in zip(angles, WEIGHTS, strict=True)
    ]


def change(cells, freeze, flux, ratios, rules):
    """(1.3), where `ratios` is Δt over (Δx, Δy) and a rule lists (position, weight)."""
    j, i = np.indices(cells.shape[1:])
    total = 0
    for axis, rule in enumerate(rules):
        for position, weight in rule:
            x, y = i + position * axis, j + position * (1 - axis)
            state = evolved(cells, x, y, freeze(around(cells, x, y)), np.divide(ratios, 2))
            through = np.array(flux(axis, *state))
            total += weight * ratios[axis] * (through - np.roll(through, -1, axis=2 - axis))
    return total
