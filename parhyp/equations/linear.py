"""Linear waves: sound, elastic waves, and any system given by its matrices."""

import numpy as np

from parhyp.equations.equation import Equation, Parameter, Wave
from parhyp.errors import InputError, real_array
from parhyp.formulas import Formula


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
            flow = (*self.mean_flow, 0) if np.iterable(self.mean_flow) else (self.mean_flow, 0)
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
    """Plane strain in an orthotropic solid of density rho, with stiffnesses in Voigt's notation."""

    primitive = "sxx syy sxy u v"
    positive_parameters = "rho c11 c22 c33"
    rho: Parameter
    c11: Parameter
    c12: Parameter
    c22: Parameter
    c33: Parameter

    def __post_init__(self) -> None:
        super().__post_init__()
        self._check("c12")
        uniform = all(map(np.isscalar, (self.c11, self.c12, self.c22)))
        if uniform and self.c12**2 >= self.c11 * self.c22:
            raise InputError(f"c12 is {self.c12}; a stable solid needs c12² below c11·c22")

    def conserved(
        self, sxx: Formula, syy: Formula, sxy: Formula, u: Formula, v: Formula
    ) -> Formula:
        determinant = self.c11 * self.c22 - self.c12**2
        return dict(
            exx=(self.c22 * sxx - self.c12 * syy) / determinant,
            eyy=(self.c11 * syy - self.c12 * sxx) / determinant,
            shear=sxy / self.c33,
            rho_u=self.rho * u,
            rho_v=self.rho * v,
        )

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
