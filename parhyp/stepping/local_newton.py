"""Newton's method for the unknowns of each site by themselves, where sources may switch."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from parhyp.grid.mesh import Array

_ITERATIONS = 100
_CONVERGED, _BRACKETED = 1e-9, 1e-5  # of a variable's size
_TURNS = 3  # that show a switch; an inexact Jacobian too may reverse a short move


def solve_linear_by_site(
    u: Array, correction: Callable[[], Array], sizes: Array, todo: NDArray[np.bool_]
) -> None:
    """Like `solve_by_site`, for linear sources. The second correction removes the rounding."""
    for _ in range(2):
        np.add(u, correction(), out=u, where=todo)


def solve_by_site(
    u: Array, correction: Callable[[], Array], sizes: Array, todo: NDArray[np.bool_]
) -> None:
    """Corrects `u[j, i, site, variable]` in place, or makes it NaN. No site depends on another.

    A move ends where a variable reaches zero, and is at most half as long as one that it reverses.
    If that bisection closes in on a switch, the corrections on its two sides are mixed so that the
    state stays on it: the sliding solution of Filippov (1960).
    """
    flat, open_ = u.reshape(-1, u.shape[-1]), np.flatnonzero(todo[..., 0])
    sizes = np.broadcast_to(sizes, u.shape[2:])[open_ % u.shape[2]].T
    # Arrays are `[variable, open site]`.
    moved, before = np.zeros((2, *sizes.shape))
    radius, turns = np.full(len(open_), np.inf), np.zeros(len(open_))
    for iteration in range(_ITERATIONS):
        change, now = (
            np.ascontiguousarray(x.reshape(flat.shape).take(open_, axis=0).T)
            for x in (correction(), u)
        )
        if not iteration:  # a variable may be zero everywhere
            sizes = np.fmax(sizes, 1e-100 + 1e-12 * abs(change))
        scale = 1 / (sizes + abs(now))
        length = abs(change * scale).max(axis=0)
        reverses = (change * before * scale**2).sum(axis=0) < 0
        radius = np.where(reverses, abs(moved * scale).max(axis=0) / 2, radius)
        converged = length <= _CONVERGED
        turns += reverses
        slides = reverses & (turns >= _TURNS) & (radius <= _BRACKETED) & (length > radius)

        to_zero = np.where(now * (now + change) < 0, -now / change, np.inf)
        share = np.minimum(np.minimum(radius / length, to_zero.min(axis=0)), 1)
        move = np.where(converged, change, np.where(to_zero == share, -now, share * change))
        if slides.any():
            other = before - moved
            jump = (change - other) * scale
            weight = ((change * scale * jump).sum(axis=0) / (jump**2).sum(axis=0)).clip(0, 1)
            move = np.where(slides, change + weight * (other - change), move)
        # Go half of the way back from a state at which the sources are undefined.
        is_finite = np.isfinite(length)
        flat[open_] = (now + np.where(is_finite, move, -moved / 2)).T
        moved, before = np.where(is_finite, move, moved / 2), np.where(is_finite, change, before)

        if (done := converged | slides).all():
            return
        open_, sizes, moved, before, radius, turns = (
            x.compress(~done, axis=-1) for x in (open_, sizes, moved, before, radius, turns)
        )
    flat[open_] = np.nan
