"""Linear waves: sound, elastic waves, and any system given by its matrices."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from parhyp.equations.equation import Equation, Parameter, Wave
from parhyp.errors import InputError, real_array
from parhyp.formulas import Formula, Vector, sqrt, where
from parhyp.rasters import is_raster

_SINGULAR = 1e-13  # of c11·c22: a smaller determinant of the stiffness is the rounding of zero


class Acoustics(Equation):
    """Sound of speed c in a medium of density rho, which may move with a mean flow."""

    primitive = "p u v"
    positive_parameters = "c rho"
    c: Parameter = 1
    mean_flow: Parameter = None
    rho: Parameter = 1

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.mean_flow is not None:
            has_parts = np.iterable(self.mean_flow) and not is_raster(self.mean_flow)
            flow = (*self.mean_flow, 0) if has_parts else (self.mean_flow, 0)
            if len(flow) not in (2, 3):
                raise InputError(f"mean_flow is {self.mean_flow}; give a number or a pair")
            object.__setattr__(self, "mean_flow", flow[:2])
            self._check("mean_flow")

    def conserved(self, p: Formula, u: Formula, v: Formula) -> Formula:
        return dict(compression=p / (self.rho * self.c**2), rho_u=self.rho * u, rho_v=self.rho * v)

    def flux(self, p: Formula, u: Formula, v: Formula) -> Formula:
        carried = self.conserved(p, u, v).values()
        return [
            [flow * amount + push for amount, push in zip(carried, pushes, strict=True)]
            for flow, pushes in zip(self.mean_flow or (0, 0), ([u, p, 0], [v, 0, p]), strict=True)
        ]

    def waves(self, axis: int, p: Formula, u: Formula, v: Formula) -> list[Wave]:
        normal, along = ("u", "v") if axis == 0 else ("v", "u")
        flow, impedance = (self.mean_flow or (0, 0))[axis], self.rho * self.c

        def sound(side: int) -> Wave:
            right, left = (
                {"p": 1, normal: side / impedance},
                {"p": 0.5, normal: side * impedance / 2},
            )
            return Wave(flow + side * self.c, right, left)

        return [sound(-1), Wave(flow, right={along: 1}, left={along: 1}), sound(+1)]


class Elasticity(Equation):
    """Plane strain in an orthotropic solid of density rho, with stiffnesses in Voigt's notation.

    A fluid has c33 = 0, and its bulk modulus as c11, c12 and c22.
    """

    primitive = "sxx syy sxy u v"
    positive_parameters = "rho c11 c22"
    _orders_waves = False
    rho: Parameter
    c11: Parameter
    c12: Parameter
    c22: Parameter
    c33: Parameter

    def __post_init__(self) -> None:
        super().__post_init__()
        self._check("c12", "c33")
        is_sampled = callable(self.c33) or is_raster(self.c33)
        may_be_fluid = is_sampled or bool(np.min(self.c33) == 0)
        object.__setattr__(self, "_may_be_fluid", may_be_fluid)
        self._check_medium({} if is_sampled else dict(c33=self.c33))

    def _check_medium(self, varying: Mapping[str, Any]) -> None:
        if np.min(varying.get("c33", 0), initial=0) < 0:
            raise InputError(f"c33 of Elasticity is {np.min(varying['c33']):g}; make it 0 or more")
        names = "c11", "c12", "c22"
        if all(name in varying or np.isscalar(getattr(self, name)) for name in names):
            c11, c12, c22 = np.broadcast_arrays(*(varying.get(k, getattr(self, k)) for k in names))
            is_unstable = c12 / c11 * (c12 / c22) - 1 >= (_SINGULAR if self._may_be_fluid else 0)
            if is_unstable.any():
                raise InputError(
                    f"c12 is {c12[is_unstable][0]:g}; a stable solid needs c12² below c11·c22, and "
                    "a fluid needs c11 = c12 = c22 with c33 = 0"
                )

    def conserved(
        self, sxx: Formula, syy: Formula, sxy: Formula, u: Formula, v: Formula
    ) -> Formula:
        if self._may_be_fluid:
            exx, eyy, shear = self._strains_with_fluid(sxx, syy, sxy)
        else:
            determinant = self.c11 * self.c22 - self.c12**2
            exx = (self.c22 * sxx - self.c12 * syy) / determinant
            eyy = (self.c11 * syy - self.c12 * sxx) / determinant
            shear = sxy / self.c33
        return dict(exx=exx, eyy=eyy, shear=shear, rho_u=self.rho * u, rho_v=self.rho * v)

    def _strains_with_fluid(self, sxx: Formula, syy: Formula, sxy: Formula) -> list[Formula]:
        """Pressure fixes only the sum of a fluid's normal strains, so they share it equally.

        Differences are taken first, so that a solid that is nearly a fluid loses no digits.
        """
        c11, c12, c22, c33 = Vector([self.c11, self.c12, self.c22, self.c33])
        determinant = (c11 - c12) * (c22 - c12) + c12 * ((c11 - c12) + (c22 - c12))
        is_singular = abs(determinant) <= _SINGULAR * c11 * c22
        divisor = where(is_singular, 2 * c11 * c22, determinant)
        coupling = where(is_singular, 0, c12)
        return [
            (coupling * (sxx - syy) + (c22 - coupling) * sxx) / divisor,
            (coupling * (syy - sxx) + (c11 - coupling) * syy) / divisor,
            sxy / where(c33 == 0, c11 + c22, c33),
        ]

    def primitives(
        self, exx: Formula, eyy: Formula, shear: Formula, rho_u: Formula, rho_v: Formula
    ) -> Formula:
        return dict(
            sxx=self.c11 * exx + self.c12 * eyy,
            syy=self.c22 * eyy + self.c12 * exx,
            sxy=self.c33 * shear,
            u=rho_u / self.rho,
            v=rho_v / self.rho,
        )

    def flux(self, sxx: Formula, syy: Formula, sxy: Formula, u: Formula, v: Formula) -> Formula:
        return [-u, 0, -v, -sxx, -sxy], [0, -v, -u, -sxy, -syy]

    def waves(self, axis: int, **stresses_and_velocities: Formula) -> list[Wave]:
        """In a fluid the two shear waves stand still, and are one. A solid's are derived."""
        if not self._may_be_fluid:
            return []
        (stress, across), (normal, along) = (
            pair[:: 1 - 2 * axis] for pair in (("sxx", "syy"), ("u", "v"))
        )
        modulus = (self.c11, self.c22)[axis]
        fast, slow = (sqrt(each / self.rho) for each in Vector([modulus, self.c33]))
        per_slow = where(slow == 0, 0, 1 / where(slow == 0, 1, self.rho * slow))

        def pressure(side: int) -> Wave:
            right = {stress: 1, across: self.c12 / modulus, normal: -side / (self.rho * fast)}
            return Wave(side * fast, right, {stress: 0.5, normal: -side * self.rho * fast / 2})

        def shear(side: int) -> Wave:
            right = {along: 1, "sxy": -side * self.rho * slow}
            return Wave(side * slow, right, {along: 0.5, "sxy": -side * per_slow / 2})

        standing = Wave(0, {across: 1}, {across: 1, stress: -self.c12 / modulus})
        return [pressure(-1), shear(-1), standing, shear(+1), pressure(+1)]

    def mirrored(self, axis: int) -> tuple[str, ...]:
        return (*super().mirrored(axis), "sxy")


class LinearSystem(Equation):
    """q_t + A q_x + B q_y = 0 for the variables q0, q1, ..."""

    A: Parameter
    B: Parameter = None

    def __post_init__(self) -> None:
        for name in ("A",) if self.B is None else ("A", "B"):
            matrix = np.atleast_2d(real_array(f"LinearSystem is given {name}", getattr(self, name)))
            size = len(matrix if name == "A" else self.A)
            if matrix.shape != (size, size):
                raise InputError(
                    f"{name} has the shape {matrix.shape}; give square matrices of one size"
                )
            object.__setattr__(self, name, tuple(map(tuple, matrix.tolist())))

    def variables(self) -> tuple[str, ...]:
        return tuple(f"q{k}" for k in range(len(self.A)))

    def flux(self, **q: Formula) -> Formula:
        return [
            [
                sum(entry * value for entry, value in zip(row, q.values(), strict=True))
                for row in matrix
            ]
            for matrix in (self.A, self.B)
            if matrix is not None
        ]
