"""A gas with viscosity and heat conduction."""

from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np

from parhyp.equations.equation import Parameter
from parhyp.equations.fluids import Euler
from parhyp.errors import InputError, positive_number
from parhyp.formulas import Formula, gradient


class NavierStokes(Euler):
    """An ideal gas with the dynamic viscosity `mu`, by Stokes' hypothesis and Fourier's law.

    Its temperature is T = p / (rho gas_constant). A subclass may override `viscosity(T)`.
    """

    positive_parameters = "prandtl"

    mu: Parameter = 0
    prandtl: Parameter = 0.72
    gas_constant: Parameter = 1

    def __init__(
        self,
        gamma: float = 1.4,
        mu: Parameter = 0,
        prandtl: Parameter = 0.72,
        gas_constant: float = 1,
        gravity: Parameter = None,
    ) -> None:
        for name, value in dict(mu=mu, prandtl=prandtl, gas_constant=gas_constant).items():
            object.__setattr__(self, name, value)
        super().__init__(gamma, gravity)

    def __post_init__(self) -> None:
        super().__post_init__()
        positive_number("gas_constant", self.gas_constant)
        self._check("prandtl", positive=True)
        self._check("mu")
        if isinstance(self.mu, Real):
            self._check_medium(dict(mu=self.mu))

    def _check_medium(self, varying: Mapping[str, Any]) -> None:
        if (least := np.min(varying.get("mu", 0))) < 0:
            raise InputError(f"mu is {least:.6g}, a negative diffusivity; give 0 or more")

    def viscosity(self, T: Formula) -> Formula:
        return self.mu

    def flux(self, rho: Formula, u: Formula, v: Formula, p: Formula) -> Formula:
        T = p / (rho * self.gas_constant)
        mu, heat_capacity = self.viscosity(T), self.gamma / (self.gamma - 1) * self.gas_constant
        (u_x, u_y), (v_x, v_y) = gradient(u), gradient(v)
        swell, shear = (u_x + v_y) / 3, mu * (u_y + v_x)
        stresses = (2 * mu * (u_x - swell), shear), (shear, 2 * mu * (v_y - swell))
        heat = (-mu * (heat_capacity / self.prandtl) * slope for slope in gradient(T))
        return [
            [mass, rho_u - on_u, rho_v - on_v, energy + (q - (u * on_u + v * on_v))]
            for (mass, rho_u, rho_v, energy), (on_u, on_v), q in zip(
                super().flux(rho, u, v, p), stresses, heat, strict=True
            )
        ]

    def derived(self, rho: Formula, p: Formula, **_: Formula) -> Formula:  # type: ignore[override]
        return dict(T=p / (rho * self.gas_constant))
