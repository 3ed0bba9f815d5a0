"""The derived quantities of a run, as its settings record them, so that they need no equation."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from parhyp.equations import Law
from parhyp.formulas import Expr, evaluate, walk, where
from parhyp.formulas.steps import from_steps, to_steps
from parhyp.grid.mesh import AXIS_NAMES, Array

MEDIUM = "medium "  # before the name of a parameter that varies in space
BLOCK = 2**15  # values computed at once, since every term of a formula takes as much memory

_SLOPES = [f"d/d{name} " for name in AXIS_NAMES]


class Reading(NamedTuple):
    """What a quantity reads: a primitive or a field of the medium, or its slope along an axis."""

    name: str
    axis: int | None = None


def record(law: Law, film: float | None = None) -> dict[str, Any]:
    """The entry `derived` of the settings. Water no deeper than `film` has no Froude number."""
    derived = dict(law.derived)
    if film and "froude" in derived:
        derived["froude"] = where(law.w[0] > film, derived["froude"], 0)
    fields = [*law.primitive_names, *(MEDIUM + field.name for field in law.fields)]
    names = dict(zip([*law.w, *law.medium], fields, strict=True))
    for prefix, rises, slopes in zip(_SLOPES, law.primitive_slopes, law.slopes, strict=False):
        names.update(zip([*rises, *slopes], (prefix + name for name in fields), strict=True))
    steps, results = to_steps(derived.values(), names)
    named = dict(zip(derived, results, strict=True))
    return dict(steps=steps, results=named, failure=law.derived_failure)


class Quantity:
    """One of the quantities in such a record."""

    def __init__(self, recorded: Mapping[str, Any], name: str) -> None:
        self._formula = from_steps(recorded["steps"])[recorded["results"][name]]
        self._symbols = {_reading(n): n for n in walk([self._formula]) if n.op == "symbol"}
        self.readings = sorted(self._symbols, key=str)

    @property
    def needs_only_primitives(self) -> bool:
        return all(axis is None and not name.startswith(MEDIUM) for name, axis in self.readings)

    def values(self, given: Mapping[Reading, Array], shape: tuple[int, ...]) -> Array:
        result = np.empty(math.prod(shape))
        flat = {n: np.broadcast_to(given[k], shape).ravel() for k, n in self._symbols.items()}
        for part in (slice(first, first + BLOCK) for first in range(0, result.size, BLOCK)):
            [result[part]] = evaluate([self._formula], {n: x[part] for n, x in flat.items()})
        return result.reshape(shape)


def _reading(symbol: Expr) -> Reading:
    for axis, prefix in enumerate(_SLOPES):
        if symbol.data.startswith(prefix):
            return Reading(symbol.data.removeprefix(prefix), axis)
    return Reading(symbol.data)
