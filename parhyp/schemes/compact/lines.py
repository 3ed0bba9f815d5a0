"""Banded systems along grid lines, whose solutions formulas can read."""

from dataclasses import dataclass

from parhyp.discretization.passes import Compute, Exchange, LineSolve, Pass
from parhyp.discretization.stencil import BySite, Field, Stencil
from parhyp.discretization.tridiagonal import Band
from parhyp.grid.layout import Site


@dataclass(frozen=True)
class LineSystem:
    """A system along an axis for each of some sites."""

    stencil: Stencil
    name: str
    axis: int
    band: Band
    right_sides: BySite

    @property
    def solution(self) -> BySite:
        return self._field.by_site(self._sites)

    def passes(self) -> list[Pass]:
        field, on_faces = self._field, self._sites[0].places[self.axis].on_face
        fill = Compute(self.stencil.packed(self.right_sides), field)
        return [fill, LineSolve(field, self.axis, self.band, on_faces), Exchange(field)]

    @property
    def _field(self) -> Field:
        return Field(self.name, sum(map(len, self.right_sides.values())))

    @property
    def _sites(self) -> list[Site]:
        return [site for site in self.stencil.layout if site.name in self.right_sides]
