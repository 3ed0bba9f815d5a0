"""A source that acts at one point, or at each of many."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from parhyp.errors import InputError, real_array


@dataclass(frozen=True)
class PointSource:
    """Adds `rates` to the totals of the conserved variables: a dict, or a function of t giving one.

    It is spread over a few cells around `position`, so it narrows as the grid is refined.
    `position` may also be an array with a row for each of many points, or in 1D a flat one. Each
    rate is then one number for all, or an array with an entry for each.
    """

    position: Any
    rates: Mapping[str, Any] | Callable[[float], Mapping[str, Any]]

    def __post_init__(self) -> None:
        given = np.atleast_1d(real_array("PointSource is given position", self.position))
        if given.ndim > 2 or not given.size:
            raise InputError(
                f"the position of a PointSource has the shape {given.shape}; give a point, or an "
                "array with a row for each point"
            )
        # A pair is (x, y), unless it is an array.
        is_pair = given.shape == (2,) and not isinstance(self.position, np.ndarray)
        object.__setattr__(self, "_is_pair", is_pair)
        position = given.tolist()
        object.__setattr__(
            self, "position", tuple(map(tuple, position) if given.ndim > 1 else position)
        )
        if not isinstance(self.rates, Mapping) and not callable(self.rates):
            raise InputError(
                f"the rates of a PointSource are {self.rates!r}; give a dict, or a function of t"
            )

    def points(self, ndim: int) -> NDArray[np.float64]:
        """`[point, axis]`"""
        given = np.array(self.position)
        is_column = ndim == given.ndim == 1 and not vars(self)["_is_pair"]
        return given[:, None] if is_column else np.atleast_2d(given)
