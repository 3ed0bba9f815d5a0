"""A linear law as matrices of numbers: u_t + A u_x + B u_y = 0 in the conserved variables."""

from typing import NamedTuple

import numpy as np

from parhyp.equations import Law, Point
from parhyp.equations.algebra import constant_waves
from parhyp.formulas import Vector, unit_vectors
from parhyp.grid.mesh import Array

_MIXTURE = 0.6180339887  # of B into A; irrational, so that different waves keep different speeds


class Waves(NamedTuple):
    """The characteristic fields along one axis: matrix = right · diag(speeds) · left."""

    speeds: Array
    right: Array
    left: Array

    def as_floats(self) -> "Waves":
        return Waves(*(array.astype(float) for array in self))


class System:
    """If A and B commute, both axes have the same fields, and each field has one velocity.

    The arrays hold Python's numbers, which remember the parameters that they come from.
    """

    def __init__(self, law: Law) -> None:
        point = Point(law, Vector(np.zeros(law.size)), Vector([]))
        units = unit_vectors(law.size)
        self.matrices = [
            _numbers([point.flux_change(axis, unit) for unit in units]).T
            for axis in range(law.ndim)
        ]
        a, b = self.matrices[0], self.matrices[-1]
        self.commutes = bool(
            (abs(a @ b - b @ a) <= 1e-12 * (abs(a) @ abs(b) + abs(b) @ abs(a))).all()
        )
        self.waves = []
        for axis, matrix in enumerate(self.matrices):
            fields = law.waves(axis)
            if law.ndim == 2 and self.commutes:
                mixture = zip(*map(law.primitive_jacobian, range(2)), strict=True)
                columns = [x + _MIXTURE * y for x, y in mixture]
                fields = constant_waves(type(law.equation).__name__, columns)
            assert fields is not None  # a linear law has them, or is refused as not hyperbolic
            right = _numbers([point.conserved_change(point.at(r)) for r in fields.right]).T
            to_primitive = _numbers([point.primitive_change(unit) for unit in units]).T
            left = _numbers([point.at(row) for row in fields.left]) @ to_primitive
            speeds = np.diag(left @ matrix @ right)
            moving = abs(speeds) > 1e-13 * abs(speeds).max()
            self.waves.append(Waves(np.where(moving, speeds, 0.0), right, left))
        self.fastest = [max(abs(waves.speeds)) for waves in self.waves]


def _numbers(rows: list[Vector]) -> Array:
    return np.array([[entry.value for entry in row] for row in rows], dtype=object)
