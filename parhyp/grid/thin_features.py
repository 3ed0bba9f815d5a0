"""Warnings about bodies that the grid does not resolve. Points are as in `outlines`.

The thickness of the solid and of the fluid is measured on the true shapes, along the wall's
normal. Its unit is a cell's extent that way, so below 1 a plate can part a cell's fluid in two.
"""

from collections.abc import Callable, Sequence

import numpy as np
from mpi4py import MPI

from parhyp.grid.cuts import Array, Cuts
from parhyp.grid.obstacle import cross
from parhyp.grid.outlines import Body, Mask, place
from parhyp.parallel import together, warn

Phase = Callable[[Array], Mask]

_ANGLES = (np.arange(24) + 0.5) * np.pi / 12
_RING = np.array([np.cos(_ANGLES), np.sin(_ANGLES)])
_DEPTHS = np.array([0.003, 0.03, 0.1, 0.2, 0.35, 0.5, 0.65, 0.8, 0.9, 0.98])
_ACROSS = np.linspace(-1.25, 1.25, 321)
_ASIDE = np.array([[1e-6], [0.618e-6]])  # keeps samples off the seam between touching bodies
_HAIR = 1e-4  # the least thickness that has a normal
_TIP = 16  # cells, within which a tip must become thick
_TAPER = 0.02  # by how much it must do so in each of them
_SHARP = 0.15  # a thickness that is hard to follow, and passes if it is within 4 cells of a tip


def warn_of_unresolved(
    bodies: Sequence[Body],
    outlines: Sequence[Array],
    missed: Sequence[Array],
    cuts: Cuts,
    comm: MPI.Intracomm,
) -> None:
    """Collective. At most one warning for each body."""

    def is_solid(points: Array) -> Mask:
        return np.any([body.holds(points) for body in bodies], axis=0)

    size = np.array(cuts.shape)[:, None]
    corners = cuts.placed_segments[0]
    points = np.hstack([corners[:, cuts.kinds >= 0], *missed])
    counts = [each.shape[1] for each in missed]
    owners = np.r_[cuts.kinds[cuts.kinds >= 0], np.repeat(np.arange(len(bodies)), counts)]
    with together(comm):
        in_solid = _too_thin(is_solid, points + _ASIDE)
        in_fluid = _too_thin(lambda points: ~is_solid(points), points + _ASIDE)

    for k, (body, outline) in enumerate(zip(bodies, outlines, strict=True)):
        title, (start, end) = f"the obstacle {body.name!r}", outline
        middles, (near, far) = (start + end) / 2, outline.clip(0, size)
        is_within = ((middles > 0) & (middles < size)).all(axis=0)
        is_seen = is_within.any() or abs(cross(near, far).sum()) > 1e-3 or k in owners
        solid, gap = (points[:, thin & (owners == k)] for thin in (in_solid, in_fluid))

        # Add bodies that are small or slender as a whole, and plates of next to no thickness.
        lengths = np.hypot(*(end - start)) * is_within
        if -2 * cross(start, end).sum() < 0.99 * lengths.sum():
            solid = np.hstack([solid, start[:, is_within]])
        if body.is_exact:
            behind = (middles + 2 * _HAIR * (end - start)[::-1] * [[1], [-1]])[:, lengths > 0.5]
            solid = np.hstack([solid, behind[:, ~is_solid(behind)]])
        if solid.size or gap.size:
            what = "is thinner" if solid.size else "leaves a gap that is narrower"
            where = place(body.mesh, (solid if solid.size else gap)[:, 0])
            warn(
                comm,
                f"{title} {what} than a cell near {where}, so the flow there will be wrong; "
                "refine the grid",
            )
        elif not is_seen:
            small = "" if body.is_exact else ", or refine the grid if it is smaller than a cell"
            why = "lies outside the domain" + ("" if body.is_exact else " or between the nodes")
            warn(comm, f"{title} {why}, and has no effect; check its shape{small}")


def _too_thin(phase: Phase, points: Array) -> Mask:
    """At which points on the wall the phase is thin, other than in a short and tapering tip."""
    normals = _RING @ phase(points[..., None] + _HAIR * _RING[:, None]).T
    is_thin = np.hypot(*normals) > 3  # else a sharp corner, which has no normal
    normals[:, is_thin] /= np.hypot(*normals[:, is_thin])
    tangents, normals = normals[::-1] * [[1], [-1]], normals * abs(normals).sum(axis=0)
    inside = phase(points[..., None] + normals[..., None] * _DEPTHS)
    is_thin &= ~inside.all(axis=1)

    points, tangents, normals = (x[:, is_thin] for x in (points, tangents, normals))
    middles, widths = _section(phase, points, normals)
    is_tip = np.zeros(len(widths), bool)
    for step in (tangents, -tangents):
        grows = _opens(phase, middles, step, normals, widths, _TAPER, ~is_tip)
        is_tip |= grows & ~_opens(phase, middles, -step, normals, widths, -1, grows)
    for k in np.flatnonzero(~is_tip & (widths < _SHARP)):
        if (np.hypot(*(points[:, is_tip] - points[:, [k]])) < 4).any():
            widths[k] = 1
    is_thin[is_thin] = ~is_tip & (widths < 1)
    return is_thin


def _section(phase: Phase, points: Array, normals: Array) -> tuple[Array, Array]:
    """The middle and the width of that stretch of the phase along the normal which is nearest."""
    inside = phase(points[..., None] + normals[..., None] * _ACROSS)
    distances = np.where(inside, abs(_ACROSS), np.inf)
    stretch = (~inside).cumsum(axis=1)
    inside &= stretch == np.take_along_axis(stretch, distances.argmin(axis=1)[:, None], axis=1)
    counts = inside.sum(axis=1) * (distances.min(axis=1) < 0.5)
    shifts = inside @ _ACROSS / np.maximum(counts, 1) * (counts > 0)
    return points + shifts * normals, counts * (_ACROSS[1] - _ACROSS[0])


def _opens(
    phase: Phase, middles: Array, step: Array, normals: Array, widths: Array, taper: float, go: Mask
) -> Mask:
    """Follow a thin feature from cell to cell: does it widen at this rate until it is thick?"""
    middles, go, opens = middles.copy(), go.copy(), np.zeros_like(go)
    for k in range(1, _TIP + 1):
        middles[:, go], now = _section(phase, (middles + step)[:, go], normals[:, go])
        opens[go] = now >= 1
        go[go] = (now > 0) & (now < 1) & (now > widths[go] + taper * (k - 0.75))
    return opens
