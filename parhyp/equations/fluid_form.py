"""Recognising a fluid in a law's formulas, whatever its variables and its equation of state."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from parhyp.equations.law import Law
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
    w, medium = law.sample
    carried, stored = (law.evaluate(formulas, medium, w=w) for formulas in (flux, held))
    for mass, k in np.argwhere(np.isclose(carried[:, None], stored, 1e-12, 0)).tolist():
        rho = held[mass]
        u = next((x for x in law.w if law.add_up([Vector([rho * x]), -held[k : k + 1]])), None)
        if u is None:
            u = held[k] / rho
            pressure = flux[k] - held[k] * u
        else:  # free of cancellation
            pressure = substitute(flux, {u: 0})[k]
        for energy in (0 * units[k], *units):
            form = FluidForm(u, rho, pressure, units[k], energy)
            if law.add_up([-flux, u * held, pressure * form.work(u)]):
                return form
    return None
