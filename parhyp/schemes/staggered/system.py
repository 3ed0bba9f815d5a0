"""A wave equation as two groups of variables that drive each other, and where each is kept.

Velocities lie on the faces across them, normal stresses at the centres, and the shear stress at
the corners (Virieux 1986). The law is W_t = -S div F(W), with the symmetric stiffness S.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from parhyp.equations import Law
from parhyp.equations.algebra import depends, jacobian
from parhyp.formulas import Expr, Vector
from parhyp.grid.layout import CELL, STAGGERED, Site

STRESSES, VELOCITIES = GROUPS = range(2)
Entry = tuple[int, int]  # of a matrix


class Coupling(NamedTuple):
    """The flux of one variable along an axis is another one, times a sign."""

    driven: int
    axis: int
    driver: int
    sign: float


class System:
    """Variables are counted in the law's order. A site has the place of its control volumes."""

    def __init__(self, law: Law) -> None:
        self.law, self.axes = law, range(law.ndim)
        names, velocities = law.primitive_names, law.equation.velocity_names.split()
        self.groups = [[k for k, x in enumerate(names) if (x in velocities) == g] for g in GROUPS]
        w, medium = law.sample
        self.couplings = [
            Coupling(driven, axis, driver, float(sign))
            for axis in self.axes
            for driver, column in enumerate(jacobian(law.fluxes[axis], law.w))
            for driven, sign in enumerate(law.evaluate(column, medium, w=w))
            if sign
        ]

        on_face = np.array([[name == x for x in velocities[: law.ndim]] for name in names])
        for driven, axis, driver, _ in self.driving(STRESSES):
            on_face[driven] = on_face[driver] ^ (np.arange(law.ndim) == axis)
        self.on_face: list[list[bool]] = on_face.tolist()
        self.sites = [
            Site("", tuple(STAGGERED if x else CELL for x in row), True) for row in self.on_face
        ]

        self.stiffness = self._entries(jacobian(law.primitive, law.u))
        self.compliance = self._entries(jacobian(law.conserved, law.w))

    def group(self, variable: int) -> int:
        return int(variable in self.groups[VELOCITIES])

    def channel(self, variable: int) -> int:
        """Its place in its group."""
        return self.groups[self.group(variable)].index(variable)

    def driving(self, group: int) -> list[Coupling]:
        return [each for each in self.couplings if self.group(each.driven) == group]

    def blocks(self) -> Iterator[tuple[Site, list[int]]]:
        """The variables of a group that share a site. The stiffness couples no others."""
        for group in self.groups:
            for site in dict.fromkeys(self.sites[k] for k in group):
                yield site, [k for k in group if self.sites[k] == site]

    def with_fields(
        self,
        matrix: Mapping[Entry, Expr],
        field: Callable[[Entry], Expr],
        also: Sequence[Entry] = (),
    ) -> tuple[dict[Entry, Expr], list[Entry]]:
        """A symmetric matrix with fields in place of the entries that vary, and those entries."""
        varying = [
            e for e, x in matrix.items() if e in also or depends(Vector([x]), self.law.medium)
        ]
        fields = {(j, k): field((min(j, k), max(j, k))) for j, k in varying}
        return {**matrix, **fields}, [(j, k) for j, k in varying if j <= k]

    def _entries(self, columns: list[Vector]) -> dict[Entry, Expr]:
        pairs = ((j, k) for _, block in self.blocks() for j in block for k in block)
        return {(j, k): columns[k][j] for j, k in pairs}
