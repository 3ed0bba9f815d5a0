"""The energy of linear waves such as sound, whichever variables their equation makes primitive."""

from dataclasses import dataclass
from itertools import product

import numpy as np
from numpy.typing import NDArray

from parhyp.equations.algebra import depends, jacobian
from parhyp.equations.law import Array, Law, pairs
from parhyp.equations.point import Point
from parhyp.equations.terms import Term
from parhyp.formulas import (
    Expr,
    Formula,
    Vector,
    maximum,
    minimum,
    solve_linear,
    substitute,
    weighted_sum,
)

_ROUNDS = 200


@dataclass(frozen=True)
class EnergyForm:
    """U_t + Σ A W_x = 0 with W = C U, for symmetric A and C of which only C feels the medium.

    Such a law conserves ½ W · U in any steady medium: Friedrichs (1954). W holds the stresses and
    velocities, U the strains and momenta, and C the stiffness and the inverse of the density.
    """

    law: Law
    variables: Vector  # W, in the symbols `u` and `medium`; 0 for a variable that is in no wave
    # By axis, for each row of A: the column of its one entry, and that entry
    partners: list[dict[int, tuple[int, float]]]

    @property
    def active(self) -> list[int]:
        """The conserved variables that take part in waves."""
        return sorted({row for rows in self.partners for row in rows})

    @property
    def density(self) -> Expr:
        """In the symbols `u` and `medium`. A strain that cannot change is a load, not energy."""
        law, w = self.law, self.variables
        fixed = Vector(u for k, u in enumerate(law.u) if k not in self.active)
        u = solve_linear(self.stiffness(law.medium), w) if depends(w, fixed) else law.u
        return Vector([sum(w * u) / 2])[0]

    def stiffness(self, medium: Vector) -> list[Vector]:
        """The columns of C."""
        known, columns = pairs((self.law.medium, medium)), jacobian(self.variables, self.law.u)
        return [substitute(x, known) * int(k in self.active) for k, x in enumerate(columns)]

    def diagonal(self, medium: Vector) -> Vector:
        """Of C."""
        return Vector(column[k] for k, column in enumerate(self.stiffness(medium)))

    def has_slow_wave(self, medium: Vector, share: float) -> Formula:
        """Whether one wave along the axes has less than this share of the speed of another."""
        c = self.diagonal(medium)
        squares = [x**2 * c[i] * c[j] for rows in self.partners for i, (j, x) in rows.items()]
        return minimum(*squares) < share**2 * maximum(*squares)

    def flux(self, axis: int, variables: Vector) -> Vector:
        """A W"""
        rows = (self.partners[axis].get(k, (k, 0.0)) for k in range(self.law.size))
        return Vector(entry * variables[column] for column, entry in rows)


def kept_density(law: Law) -> Expr | None:
    """A norm's density that a linear law keeps between mirrors, in the symbols `u` and `medium`."""
    if law.is_unsteady or law.steepens:
        return None
    if form := energy_form(law):
        return form.density
    if not law.is_linear or (matrix := _symmetrizer(law)) is None:
        return None
    rows = (weighted_sum(row, law.primitive) for row in matrix)
    return Vector([sum(law.primitive * Vector(rows)) / 2])[0]


def _symmetrizer(law: Law) -> Array | None:
    """A positive form in which the waves along every axis are orthogonal, and mirrors keep it.

    Each round drops the products of unequal waves, which keeps the form positive.
    """
    groups, nowhere = [], np.zeros(0)
    for axis in range(law.ndim):
        if (waves := law.waves(axis)) is None:
            return None
        speeds = law.evaluate(waves.speeds, nowhere)
        right, left = (np.array([law.evaluate(x, nowhere) for x in xs]) for xs in waves[1:3])
        alike = np.unique(abs(speeds - speeds[:, None]) <= 1e-9 * abs(speeds).max(), axis=0)
        groups.append([right[each].T @ left[each] for each in alike])
        if signs := law.mirror_signs(axis, law.equation.mirrored(axis)):
            groups.append([np.diag(1.0 * (signs[0] == sign)) for sign in (-1, 1)])
    matrix = np.eye(law.size)
    for _ in range(_ROUNDS):
        change = 0.0
        for projectors in groups:
            old, matrix = matrix, sum(p.T @ matrix @ p for p in projectors) + 0 * matrix
            sizes = np.sqrt(np.diagonal(matrix))
            change = max(change, abs((matrix - old) / np.outer(sizes, sizes)).max())
        if change < 1e-9:
            return matrix
    return None


def form_in_medium(law: Law) -> EnergyForm | None:
    """If the law has one, and its waves feel a steady medium."""
    return energy_form(law) if law.wave_medium and not law.is_unsteady else None


def energy_form(law: Law) -> EnergyForm | None:
    """It is found if the variables pair up along each axis, as a strain does with a momentum."""
    fluxes = [Point(law, law.u, law.medium).flux(axis) for axis in range(law.ndim)]
    jacobians = [jacobian(flux, law.u) for flux in fluxes]
    if law.has_state_products:
        return None
    if Term.NONCONSERVATIVE in law.terms or any(depends(x, law.u) for j in jacobians for x in j):
        return None
    media = np.random.default_rng(0).uniform(0.5, 1.5, (len(law.medium), 3))
    ones = np.ones((law.size, 3))
    # [axis, row, column, medium]
    values = np.array([[law.evaluate(x, media, u=ones) for x in j] for j in jacobians])
    values = values.swapaxes(1, 2)
    if not np.isfinite(values).all() or (partners := _partners(values.any(axis=3))) is None:
        return None
    # Up to a factor, each variable of W is the flux of its partner.
    origins = {j: (axis, i) for axis, rows in enumerate(partners) for i, j in rows.items()}
    stiffness = np.zeros(values.shape[1:])
    for j, origin in origins.items():
        stiffness[j] = values[origin]
    entries = [
        {i: (j, values[axis, i, j, 0] / stiffness[j, j, 0]) for i, j in rows.items()}
        for axis, rows in enumerate(partners)
    ]
    factors, active = _symmetrising(stiffness[..., 0], entries), sorted(origins)
    stiffness *= factors[:, None, None]
    scaled = [{i: (j, _tidy(x / factors[j])) for i, (j, x) in rows.items()} for rows in entries]
    block = stiffness[np.ix_(active, active)]
    fits = _agree(block, block.swapaxes(0, 1)) and bool((np.diagonal(block) > 0).all())
    for rows, flux in zip(scaled, values, strict=True):
        for i in active:
            j, entry = rows.get(i, (i, 0.0))
            fits &= _agree(flux[i], entry * stiffness[j]) and _agree(entry, rows.get(j, (i, 0))[1])
    if not fits:
        return None
    variables = (
        _tidy(factors[j]) * fluxes[origins[j][0]][origins[j][1]] if j in origins else 0
        for j in range(law.size)
    )
    return EnergyForm(law, Vector(variables), scaled)


def _partners(reads: NDArray[np.bool_]) -> list[dict[int, int]] | None:
    """By axis, the variables whose fluxes read each other, from `reads[axis, row, column]`."""
    mutual = reads & reads.swapaxes(1, 2)
    if not mutual.any() or mutual.sum(axis=2).max() > 1 or np.diagonal(mutual, 0, 1, 2).any():
        return None
    # A variable without a partner must be fixed, or else be read by no flux.
    if (reads.any(axis=(0, 2)) & reads.any(axis=(0, 1)) & ~mutual.any(axis=(0, 1))).any():
        return None
    return [{int(i): int(j) for i, j in np.argwhere(each)} for each in mutual]


def _symmetrising(stiffness: Array, entries: list[dict[int, tuple[int, float]]]) -> Array:
    """Factors on the rows of C that make C and A symmetric, if any do, from link to link."""
    size = len(stiffness)
    links = {(i, j): x / rows[j][1] for rows in entries for i, (j, x) in rows.items()}
    for i, j in product(range(size), repeat=2):
        if i != j and stiffness[i, j] and stiffness[j, i]:
            links.setdefault((i, j), stiffness[i, j] / stiffness[j, i])
    factors = np.zeros(size)
    for root in range(size):
        factors[root] = factors[root] or np.sign(stiffness[root, root])
        for _, ((i, j), ratio) in product(range(size), links.items()):
            factors[j] = factors[j] or factors[i] * ratio
    return factors


def _tidy(number: float) -> float:
    return float(f"{number:.14g}")


def _agree(one: Array | float, other: Array | float) -> bool:
    return np.allclose(one, other, rtol=1e-10, atol=0)
