"""A perfectly conducting wall that a magnetic field passes through."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from parhyp.boundaries.condition import Mirror
from parhyp.boundaries.edges import Edge
from parhyp.equations import Law
from parhyp.equations.law import Array

_PLACES = 257
_NOISE = 1e-3  # of the field's size
_DRIFT = 1e-2  # likewise, in data on cells


@dataclass(frozen=True)
class TiedWall(Mirror):
    """The field lines are anchored in it, and hold the fluid there still."""

    is_symmetry = False

    def flipped(self, law: Law, axis: int) -> tuple[str, ...]:
        return tuple(law.equation.velocity_names.split())


def is_threaded(edge: Edge, law: Law, domain: Any, initial: Any) -> bool:
    """Whether the initial field has a normal part on the edge. Collective for a `Solution`."""
    if not law.solenoidal_names or TiedWall().objection(law, edge.axis):
        return False
    names = law.equation.solenoidal.split()
    if isinstance(initial, Mapping):
        return _on_cells(
            edge, law.ndim, [np.asarray(initial.get(name, 0), float) for name in names]
        )
    if not callable(initial):
        return _on_cells(edge, law.ndim, [initial.gather(name) for name in names])

    inside = np.meshgrid(*(np.linspace(low, high, _PLACES) for low, high in domain))
    with np.errstate(all="ignore"):
        given = initial(*(x.copy() for x in inside))
    if not isinstance(given, Mapping):  # it is refused when it is sampled
        return False
    field = [np.nan_to_num(given.get(name, 0) + 0 * inside[0]) for name in names]
    on_side = (inside[edge.axis] == domain[edge.axis][edge.high]) & edge.covers(*inside)
    return bool((abs(field[edge.axis][on_side]) > _NOISE * np.abs(field).max()).any())


def _on_cells(edge: Edge, ndim: int, field: list[Array]) -> bool:
    """The normal part is continued to the side, to within its change over a cell."""
    normal, size = field[edge.axis], max(abs(each).max() for each in field)
    if normal.ndim < ndim:
        return bool((abs(normal) > _NOISE * size).any())
    layers = np.moveaxis(normal, -1 - edge.axis, 0)[:: -edge.outward]
    first, second = layers[0], layers[min(1, len(layers) - 1)]
    step = abs(first - second).max()
    return bool(abs(1.5 * first - 0.5 * second).max() > step / 2 + min(_DRIFT * size, 10 * step))
