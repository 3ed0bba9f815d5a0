"""A source that acts at one point."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from parhyp.errors import InputError, finite_number, real_array


@dataclass(frozen=True)
class PointSource:
    """Adds `rates` to the totals of the conserved variables: a dict, or a function of t giving one.

    It is spread over a few cells around `position`, so it narrows as the grid is refined.
    """

    position: Sequence[float]
    rates: Mapping[str, float] | Callable[[float], Mapping[str, float]]

    def __post_init__(self) -> None:
        position = np.atleast_1d(real_array("PointSource is given position", self.position))
        checked = (finite_number("the position of a PointSource", x) for x in position)
        object.__setattr__(self, "position", tuple(checked))
        if not isinstance(self.rates, Mapping) and not callable(self.rates):
            raise InputError(
                f"the rates of a PointSource are {self.rates!r}; give a dict, or a function of t"
            )
