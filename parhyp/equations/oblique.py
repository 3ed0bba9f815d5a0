"""An equation along turned axes, for one that does not look alike in all directions."""

from collections.abc import Sequence
from itertools import chain

from parhyp.equations.equation import Equation, Wave
from parhyp.equations.gradients import gradients_in
from parhyp.equations.statement import Statement
from parhyp.formulas import Formula, Vector, gradient, substitute, symbol

COS, SIN = symbol("parameter cos"), symbol("parameter sin")


class Oblique(Statement):
    """The variables stay as they are. The angle's cosine and sine are the last two fields."""

    def __init__(self, equation: Equation, ndim: int, *, keeps: bool | None = None) -> None:
        super().__init__(equation, ndim, keeps=keeps)
        self.fields |= {COS: None, SIN: None}
        slopes = gradients_in([*chain(*self.diffusive), *self.rates])
        turned = {g: _turned(gradient(g.args[0]), -SIN)[g.data] for g in slopes}
        self.fluxes, self.rates = _turned(self.fluxes), substitute(self.rates, turned)
        self.diffusive = _turned([substitute(flux, turned) for flux in self.diffusive])
        columns = map(_turned, zip(*self.products, strict=True))
        self.products = [list(along) for along in zip(*columns, strict=True)]

    def _given_waves(self, axis: int) -> list[Wave]:
        return []

    def max_speed(self, axis: int) -> Formula:
        if (own := super().max_speed(axis)) is None:
            return None
        return abs(COS) * own + abs(SIN) * super().max_speed(1 - axis)


def _turned(pair: Sequence[Formula], sin: Formula = SIN) -> list[Vector]:
    x, y = pair
    return [COS * x + sin * y, COS * y - sin * x]
