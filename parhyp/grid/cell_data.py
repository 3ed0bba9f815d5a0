"""Arrays of cell values as functions of position, so that they serve on any grid."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from parhyp.errors import InputError
from parhyp.grid.mesh import Array

Domain = Sequence[tuple[float, float]]


class CellArray:
    """Values `[j, i]` on equal cells that cover the domain, constant within each."""

    def __init__(self, title: str, values: Any, domain: Domain) -> None:
        self.values, self._domain = np.asarray(values), domain
        if self.values.ndim != len(domain) or not self.values.size:
            wanted = "[i]" if len(domain) == 1 else "[j, i]"
            raise InputError(
                f"{title} is an array of shape {self.values.shape}; give one indexed {wanted}"
            )

    def __call__(self, *position: Array) -> Array:
        parts = zip(position, self._domain, self.values.shape[::-1], strict=True)
        index = [
            np.floor((x - low) / (high - low) * n).clip(0, n - 1).astype(np.intp)
            for x, (low, high), n in parts
        ]
        return self.values[*index[::-1]]
