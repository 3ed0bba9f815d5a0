"""A law at one state: the point functions that schemes are written with."""

import copy
from collections.abc import Callable, Sequence
from functools import reduce
from operator import and_

from parhyp.equations.law import Law, pairs
from parhyp.equations.statement import Eigensystem
from parhyp.errors import UnsupportedError, choose
from parhyp.formulas import (
    Expr,
    Formula,
    Vector,
    maximum,
    minimum,
    substitute,
    unit_vectors,
    weighted_sum,
    where,
)
from parhyp.formulas.expression import as_expr


class Point:
    """A state, given by its conserved or its primitive variables, and the medium there.

    Every method returns formulas. What a kernel does not use costs nothing, and what several
    methods share is computed once.
    """

    def __init__(self, law: Law, state: Vector, medium: Vector, *, primitive: bool = False) -> None:
        self.law, self.medium = law, medium
        given, other = (law.w, law.conserved) if primitive else (law.u, law.primitive)
        converted = substitute(other, pairs((given, state), (law.medium, medium)))
        self.primitive, self.conserved = (state, converted) if primitive else (converted, state)

    def __getitem__(self, name: str) -> Expr:
        """A primitive or conserved variable, or a parameter that varies in space."""
        law = self.law
        named: dict[str, Formula] = dict.fromkeys((*law.absent_names, *law.all_conserved_names), 0)
        named.update(zip((field.name for field in law.fields), self.medium, strict=True))
        named.update(zip(law.conserved_names, self.conserved, strict=True))
        named.update(zip(law.primitive_names, self.primitive, strict=True))
        return as_expr(named[choose("variable or varying parameter", name, named)])

    # Other states

    def with_primitives(self, primitive: Vector) -> "Point":
        return Point(self.law, primitive, self.medium, primitive=True)

    def with_conserved(self, conserved: Vector) -> "Point":
        return Point(self.law, conserved, self.medium)

    def within(self, medium: Vector) -> "Point":
        """The same primitives in another medium; this very point if its waves feel no change."""
        if all(medium[k] is self.medium[k] for k in self.law.wave_medium):
            return self
        return Point(self.law, self.primitive, medium, primitive=True)

    def shift(self, axis: int, cells: int) -> "Point":
        """The same primitives and medium, that many cells further along the axis."""
        w, medium = self.primitive.shift(axis, cells), self.medium.shift(axis, cells)
        return Point(self.law, w, medium, primitive=True)

    def where(self, condition: Formula, otherwise: "Point") -> "Point":
        """This state where the condition holds, else the other."""
        w = where(condition, self.primitive, otherwise.primitive)
        return Point(self.law, w, where(condition, self.medium, otherwise.medium), primitive=True)

    @property
    def at_rest(self) -> "Point":
        """The same state without its velocity."""
        velocities = self.law.equation.velocity_names.split()
        is_still = Vector(name not in velocities for name in self.law.primitive_names)
        return self.with_primitives(is_still * self.primitive)

    def mirrored(self, axis: int, flipped: Sequence[str]) -> "Point":
        """The image across the axis, in which these primitives change sign."""
        signs = self.law.mirror_signs(axis, flipped)
        assert signs is not None  # a problem refuses a boundary without them
        image = copy.copy(self)
        image.primitive = Vector(signs[0]) * self.primitive
        image.conserved = Vector(signs[1]) * self.conserved
        return image

    # Admissibility

    def positive_part(self, change: Vector) -> Vector:
        """The change of the positive quantities that this one of the primitives causes."""
        return self.at(self.law.positive_changes, (self.law.change, change))

    @property
    def positives(self) -> Vector:
        """The quantities that must stay above zero."""
        return self.at(self.law.positives)

    @property
    def admissible(self) -> Formula:
        """Whether all of those are above zero. A NaN is not."""
        return reduce(and_, self.positives > 0, Vector([True])[0])

    # Terms

    def flux(self, axis: int) -> Vector:
        return self.at(self.law.fluxes[axis])

    @property
    def potentials(self) -> Vector:
        """The quantities whose gradients drive the diffusion."""
        assert self.law.diffusion
        return self.at(self.law.diffusion.potentials)

    def diffusive_flux(self, axis: int, slopes: Sequence[Vector]) -> Vector:
        """Given the derivatives of the `potentials` along each axis."""
        diffusion = self.law.diffusion
        assert diffusion
        return self.at(diffusion.fluxes[axis], *zip(diffusion.slopes, slopes, strict=True))

    def source(self, slopes: Sequence[Vector]) -> Vector:
        """The equation's own source, given the medium's derivative along each axis."""
        return self.at(self.law.source, *zip(self.law.slopes, slopes, strict=True))

    def product(self, axis: int, medium_change: Vector) -> Vector:
        """The non-conservative term, for this slope of the medium or across this change of it."""
        return self.at(self.law.products[axis], (self.law.medium_change, medium_change))

    def state_product(self, axis: int, primitive_change: Vector) -> Vector:
        """The non-conservative term, for this slope of the primitives or across this change."""
        return self.at(self.law.state_products[axis], (self.law.change, primitive_change))

    # Small changes. The medium stays fixed unless its change is given too.

    def primitive_change(
        self, conserved_change: Vector, medium_change: Vector | None = None
    ) -> Vector:
        return self._change(self.law.primitive_change, conserved_change, medium_change)

    def conserved_change(
        self, primitive_change: Vector, medium_change: Vector | None = None
    ) -> Vector:
        return self._change(self.law.conserved_change, primitive_change, medium_change)

    def flux_rise(
        self, axis: int, primitive_change: Vector, medium_change: Vector | None = None
    ) -> Vector:
        """The change of the flux, from that of the primitives, less any `state_product`."""
        return self._change(self.law.flux_changes[axis], primitive_change, medium_change)

    def flux_change(self, axis: int, change: Vector, medium_change: Vector | None = None) -> Vector:
        """The flux Jacobian times a change of the conserved variables."""

        def product(change: Vector) -> Vector:
            return self.flux_rise(axis, self.primitive_change(change, medium_change), medium_change)

        return self._linear_map(product, change)

    # Waves

    def speeds(self, axis: int) -> Vector:
        """The characteristic speeds, in no particular order."""
        return self.at(self._waves(axis).speeds)

    def speed_range(self, axis: int) -> tuple[Expr, Expr]:
        """Bounds on the signal speeds. Every law has these, even without waves in closed form."""
        bound = self.law.speed_bound(axis)
        if bound is not None:
            [fastest] = self.at(Vector([bound]))
            return -fastest, fastest
        speeds = self._extreme_speeds(axis)
        return minimum(*speeds[0]), maximum(*speeds[1])

    def max_speed(self, axis: int) -> Expr:
        slowest, fastest = self.speed_range(axis)
        return maximum(-slowest, fastest)

    def to_waves(self, axis: int, primitive_change: Vector) -> Vector:
        """The amplitudes of the waves that make up a change of the primitives."""
        return Vector(
            weighted_sum(self.at(left), primitive_change) for left in self._waves(axis).left
        )

    def from_waves(self, axis: int, amplitudes: Vector) -> Vector:
        """The change of the primitives that these waves make."""
        waves = [
            size * self.at(right)
            for size, right in zip(amplitudes, self._waves(axis).right, strict=True)
        ]
        # A mirror swaps the outer waves, so adding them first keeps symmetric data symmetric.
        total = 0 * amplitudes
        while waves:
            total = total + (waves.pop() + (waves.pop(0) if waves else 0))
        return total

    def scale_waves(self, axis: int, change: Vector, factor: Callable[[Vector], Vector]) -> Vector:
        """R factor(Λ) L times a change of the conserved variables; `abs` gives |A|."""

        def product(change: Vector) -> Vector:
            amplitudes = self.to_waves(axis, self.primitive_change(change))
            return self.conserved_change(
                self.from_waves(axis, factor(self.speeds(axis)) * amplitudes)
            )

        return self._linear_map(product, change)

    def at(self, formulas: Vector, *more: tuple[Vector, Vector]) -> Vector:
        """Formulas in the law's symbols, taken at this state."""
        law = self.law
        here = (law.w, self.primitive), (law.u, self.conserved), (law.medium, self.medium)
        return substitute(formulas, pairs(*here, *more))

    def _change(self, formulas: Vector, change: Vector, medium_change: Vector | None) -> Vector:
        step = 0 * self.medium if medium_change is None else medium_change
        return self.at(formulas, (self.law.change, change), (self.law.medium_change, step))

    def _linear_map(self, product: Callable[[Vector], Vector], change: Vector) -> Vector:
        """For a linear law, multiply the factors out into one matrix of numbers."""
        if not self.law.is_linear:
            return product(change)
        return weighted_sum(change, map(product, unit_vectors(len(change))))

    def _extreme_speeds(self, axis: int) -> tuple[Vector, Vector]:
        """The candidates for the slowest and the fastest wave."""
        speeds = self.speeds(axis)
        return (speeds[:1], speeds[-1:]) if self._waves(axis).ordered else (speeds, speeds)

    def _waves(self, axis: int) -> Eigensystem:
        waves = self.law.waves(axis)
        if waves is None:
            raise UnsupportedError(
                f"the waves of {type(self.law.equation).__name__} have no closed form that can be "
                "derived; give the equation a `waves` method"
            )
        return waves
