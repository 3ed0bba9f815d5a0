"""The arrays that a kernel's formulas read."""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from parhyp.formulas.expression import Vector, node

Array = NDArray[np.float64]


@dataclass(frozen=True)
class GridInput:
    """An array `[j, i, channel]`, interleaved as a DMDA stores it."""

    name: str
    channels: int

    def read(self) -> Vector:
        return Vector(node("load", data=(self, channel)) for channel in range(self.channels))


@dataclass(frozen=True)
class LineInput:
    """An array `[channel, position]` that varies along one axis only, such as boundary data."""

    name: str
    channels: int
    axis: int

    def read(self) -> Vector:
        return Vector(node("line", data=(self, channel, 0)) for channel in range(self.channels))


@dataclass(frozen=True)
class ScalarInput:
    """An array `[channel]` of numbers that are the same in every cell, such as the time step."""

    name: str
    channels: int = 1

    def read(self) -> Vector:
        return Vector(node("scalar", data=(self, channel)) for channel in range(self.channels))


Input: TypeAlias = GridInput | LineInput | ScalarInput
