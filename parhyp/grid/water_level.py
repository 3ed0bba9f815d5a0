"""Data for water that give its level `eta` in place of the depth `h`."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from parhyp.equations import Law
from parhyp.equations.water import dry_level
from parhyp.errors import InputError, choose_keys, real_array
from parhyp.formulas import derivative
from parhyp.grid.mesh import Array, Mesh


def as_depth(title: str, given: Any, law: Law) -> dict[str, Any] | None:
    """If the data give a level, the same data with that level under the name `h`."""
    names = law.primitive_names + law.absent_names
    if not isinstance(given, Mapping) or "h" not in names or set(given) <= set(names):
        return None
    if "eta" not in law.derived:
        return None
    depth = law.w[names.index("h")]
    rises = (derivative([law.derived["eta"]], {w: 1})[0].value for w in law.w)
    if any(rise != (w is depth) for rise, w in zip(rises, law.w, strict=True)):
        return None  # a subclass means something else by it
    given = choose_keys(f"variable in {title}:", given, ["eta", *names])
    if given.get("eta") is None:
        return None
    if given.get("h") is not None:
        raise InputError(f"{title} gives both h and eta; give one of them")
    given["h"] = given.pop("eta")
    return given


def depth_below(
    title: str, level: Any, law: Law, medium: Array, position: Sequence[Array]
) -> Array:
    """The depth over the bottom that this medium holds. Land above the level is dry."""
    depth = real_array(f"{title} gives eta", level, position) - bottom_height(law, medium)
    if law.dries:
        return np.maximum(depth, 0)
    name = f"{title} gives eta, and so a depth h"
    return real_array(name, depth, position, positive="h" in law.positive_names)


def bottom_height(law: Law, medium: Array) -> Array:
    return law.evaluate(dry_level(law), medium)[0]


def shore_rows(level: Array, bottom: Array) -> Array:
    """What `levelled` needs the means of: whether it is wet, its level if so, else its bottom."""
    is_wet = level > bottom
    return np.array([is_wet, np.where(is_wet, level, 0), np.where(is_wet, 0, bottom)])


def levelled(means: Array, bottom: Array, *, primitive: bool) -> Array:
    """From the means of the variables and then of the `shore_rows`, the state over a mean bottom.

    Schemes hold still water where the mean depth and the mean bottom add up to its level. So land
    that stands above the water in a cell counts as if it were cut off at that level.
    """
    state, (wet, wet_level, dry_bottom) = means[:-3].copy(), means[-3:]
    level = wet_level / np.where(wet > 0, wet, 1)
    surface = np.where(dry_bottom >= (1 - wet) * level, level, wet_level + dry_bottom)
    depth = np.where(state[0] > 0, np.maximum(surface - bottom, 0), 0)
    if not primitive:
        state[1:] *= depth / np.where(state[0] > 0, state[0], 1)
    state[0] = depth
    return state


def folded_inside(mesh: Mesh, position: Sequence[Array]) -> list[Array]:
    """Points of ghost cells moved into the nearest cell, whose bottom the ghosts copy."""
    if mesh.mapping:  # its ghosts are never sampled
        return list(position)
    folded = []
    for x, (low, high), h in zip(position, mesh.domain, mesh.spacing, strict=True):
        above, below = (np.ceil(beyond / h - 1e-6).clip(0) for beyond in (x - high, low - x))
        folded.append((x + (below - above) * h).clip(low, high))
    return folded
