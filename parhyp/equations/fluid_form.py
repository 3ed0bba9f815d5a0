"""Recognising a fluid in a law's formulas, whatever its variables and its equation of state."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from itertools import combinations

import numpy as np

from parhyp.equations.law import Law
from parhyp.equations.point import Point
from parhyp.formulas import Expr, Formula, Vector, substitute, unit_vectors


@dataclass(frozen=True, eq=False)
class FluidForm:
    """Along an axis, the flux is u U, plus p for the momentum and p u for any energy.

    The formulas are in the law's symbols.
    """

    velocity: Expr
    density: Expr
    pressure: Expr
    momentum: Vector  # 1 for that conserved variable, else 0
    energy: Vector  # likewise; all 0 if the pressure needs no energy, as in shallow water
    carried: Vector  # 1 for a variable that moves with the fluid and is not compressed with it

    @property
    def is_gas(self) -> bool:
        return any(flag.value for flag in self.energy)

    def work(self, velocity: Formula) -> Vector:
        """The flux that a unit of pressure causes on a surface that moves so."""
        return self.momentum + velocity * self.energy


@lru_cache(maxsize=8)
def fluid_form(law: Law, axis: int) -> FluidForm | None:
    """None unless the flux has that form. The momentum is then the flux of the mass."""
    flux, held, units = law.fluxes[axis], law.conserved, unit_vectors(law.size)
    carried = Vector(product.value != 0 for product in law.state_products[axis])
    point = Point(law, law.w, law.medium, primitive=True)
    for rho, k in _masses(law, axis):
        u = next((x for x in law.w if law.add_up([Vector([rho * x]), -held[k : k + 1]])), None)
        if u is None:
            u = held[k] / rho
            pressure = flux[k] - held[k] * u
        else:  # free of cancellation
            pressure = substitute(flux, {u: 0})[k]
        drift = [point.flux_rise(axis, law.w * law.w), -u * point.conserved_change(law.w * law.w)]
        for energy in (0 * units[k], *units):
            form = FluidForm(u, rho, pressure, units[k], energy, carried)
            terms = [-flux, u * held, pressure * form.work(u)]
            if law.add_up([*((1 - carried) * x for x in terms), *(carried * x for x in drift)]):
                return form
    return None


def _masses(law: Law, axis: int) -> Iterator[tuple[Expr, int]]:
    """A density whose flux is a conserved variable, and the index of that.

    In a mixture, whose composition is in a product, it may be the sum of two.
    """
    w, medium = law.sample
    moved, stored = (law.evaluate(x, medium, w=w) for x in (law.fluxes[axis], law.conserved))
    for count in (1, 2)[: 1 + law.has_state_products]:
        for parts in combinations(range(law.size), count):
            for k in np.flatnonzero(np.isclose(moved[[*parts]].sum(), stored, 1e-12, 0)).tolist():
                yield Vector([sum(law.conserved[i] for i in parts)])[0], k
