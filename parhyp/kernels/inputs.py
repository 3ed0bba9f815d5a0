"""The arrays that a kernel's formulas read."""

from dataclasses import dataclass

from parhyp.formulas.expression import Vector, node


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
