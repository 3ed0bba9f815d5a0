"""A law along axes that are turned, so that one of them is the normal of a face.

If turning its vectors turns its flux, it is the same law in the turned variables: Toro (2009),
section 3.2.1. Any other keeps its variables, and has the flux along the normal.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache, partial
from typing import Any

import numpy as np

from parhyp.equations.law import Array, Law, pairs
from parhyp.equations.point import Point
from parhyp.errors import UnsupportedError
from parhyp.formulas import Formula, Vector, derivative, evaluate, substitute, weighted_sum

_STRESSES = "sxx", "syy", "sxy"
_TRIALS = 48


class Turning:
    """`generators` are the rates at which a kind of variables change with the angle."""

    def __init__(self, law: Law) -> None:
        self.plain = self.law = law
        symbols = [*law.w, *law.medium, *law.change, *law.medium_change]
        symbols += [x for along in law.diffusion.slopes for x in along] if law.diffusion else []
        trials = np.random.default_rng(0).uniform(0.5, 1.5, (len(symbols), _TRIALS))
        self._trials = dict(zip(symbols, trials, strict=True))
        self.generators = {"primitive": _generator(law)}
        self.generators["conserved"] = self._fitted(law.conserved)
        if law.diffusion:
            self.generators["potentials"] = self._fitted(law.diffusion.potentials)
        if not all(self._agree(*pair) for pair in self._images()):
            if law.solenoidal_names:
                raise UnsupportedError(
                    f"the flux of {type(law.equation).__name__} does not turn with its vectors, "
                    "so its field cannot be cleaned on oblique faces; name them in velocity_names"
                )
            self.law = Law(law.equation, law.ndim, is_oblique=True)
            self.generators = {kind: 0 * x for kind, x in self.generators.items()}

    @property
    def is_isotropic(self) -> bool:
        return self.law is self.plain

    def turned(self, kind: str, values: Sequence[Any], cos: Any, sin: Any) -> list[Any]:
        """exp(angle · generator) times the values, be they formulas or arrays."""
        rate = self.generators[kind]
        square, unit = rate @ rate, np.eye(len(rate))
        vector, tensor = -square @ (square + 4 * unit) / 3, square @ (square + unit) / 12
        parts = [(unit - vector - tensor, 1), (vector, cos), (rate @ vector, sin)]
        if tensor.any():
            parts += [(tensor, cos * cos - sin * sin), (rate @ tensor, cos * sin)]

        def row(k: int) -> Iterator[Any]:
            for matrix, factor in parts:
                if used := np.flatnonzero(matrix[k]).tolist():
                    yield factor * sum(float(matrix[k, i]) * values[i] for i in used)

        return [sum(row(k)) for k in range(len(rate))]

    def partners(self, name: str) -> set[str]:
        """The quantities that turning mixes with this one; for a derived vector, itself."""
        law = self.plain
        for kind, names in ("primitive", law.primitive_names), ("conserved", law.conserved_names):
            if name in names:
                return {names[k] for k in np.flatnonzero(self.generators[kind][names.index(name)])}
        own = Vector([law.quantities[name]])
        turned = substitute(own, pairs((law.w, Basis(self, 0.6, 0.8).primitive(law.w))))
        return set() if self._agree(own, turned) else {name}

    def _fitted(self, formulas: Vector) -> Array:
        law, rate = self.plain, self.generators["primitive"]
        changes = derivative(formulas, pairs((law.w, [weighted_sum(row, law.w) for row in rate])))
        values, rates = self._values(formulas, changes)
        sizes = np.linalg.norm(values, axis=1, keepdims=True) + 1e-300
        fit = np.linalg.lstsq((values / sizes).T, (rates / sizes).T)[0].T
        return np.round(np.where(abs(fit) > 1e-6, fit, 0) * sizes / sizes.T * 2) / 2

    def _images(self) -> Iterator[tuple[Vector, Vector]]:
        """Terms at the turned state, each with what it must be."""
        law, basis = self.plain, Basis(self, 0.6, 0.8)
        point = Point(law, law.w, law.medium, primitive=True)
        there = basis.point(point)
        yield there.conserved, basis.conserved(point.conserved)
        for axis in range(law.ndim):
            terms = [
                (there.flux(axis), point.flux),
                (
                    there.product(axis, law.medium_change),
                    partial(point.product, medium_change=law.medium_change),
                ),
                (
                    there.state_product(axis, basis.primitive(law.change)),
                    partial(point.state_product, primitive_change=law.change),
                ),
            ]
            if law.diffusion:
                yield there.potentials, basis.potentials(point.potentials)
                slopes = law.diffusion.slopes
                flux = there.diffusive_flux(axis, basis.slopes(slopes))
                terms.append((flux, partial(point.diffusive_flux, slopes=slopes)))
            yield from ((basis.back.conserved(own), basis.along(axis, term)) for own, term in terms)

    def _agree(self, first: Vector, second: Vector) -> bool:
        a, b = self._values(first, second)
        return bool(a.size and (abs(a - b) <= 1e-9 * abs(a).max(axis=1, keepdims=True)).all())

    def _values(self, *vectors: Vector) -> Array:
        """`[vector, entry, trial]`, at those trial states where all are finite."""
        values = np.array([evaluate(each, self._trials) for each in vectors])
        return values[..., np.isfinite(values).all(axis=(0, 1))]


turning_of = lru_cache(maxsize=8)(Turning)


@dataclass(frozen=True, eq=False)
class Basis:
    """Axes that are turned by an angle. Its methods give components along them.

    Without a `turning` they are the plain axes, and everything stays the very object that it is.
    """

    turning: Turning | None = None
    cos: Formula = 1
    sin: Formula = 0

    @classmethod
    def facing(cls, turning: Turning, normal: Sequence[Formula], axis: int) -> "Basis":
        """The one whose axis is this unit vector."""
        x, y = normal
        return cls(turning, y, -x) if axis else cls(turning, x, y)

    @cached_property
    def back(self) -> "Basis":
        """It gives the plain components from those along this one."""
        return replace(self, sin=-self.sin)

    def unit(self, axis: int) -> Vector:
        """The plain components of the axis."""
        return Vector([-self.sin, self.cos] if axis else [self.cos, self.sin])

    def along(self, axis: int, term: Callable[[int], Formula]) -> Formula:
        """What is linear in the direction, such as a flux, from that along each plain axis."""
        if not self.turning:
            return term(axis)
        return weighted_sum(self.unit(axis), map(term, range(2)))

    def primitive(self, values: Vector) -> Vector:
        return self._turned("primitive", values)

    def conserved(self, values: Vector) -> Vector:
        return self._turned("conserved", values)

    def potentials(self, values: Vector) -> Vector:
        return self._turned("potentials", values)

    def slopes(self, gradient: Sequence[Vector]) -> list[Vector]:
        """Of the potentials, from those along each plain axis."""
        return [self.potentials(self.along(k, gradient.__getitem__)) for k in range(len(gradient))]

    def named(self, names: Sequence[str], values: Vector) -> Vector:
        """Values that begin with these quantities. A component without its partners stays."""
        if not (turning := self.turning):
            return values
        given, turned, law = dict(zip(names, values, strict=False)), {}, turning.plain
        for kind, own in ("primitive", law.primitive_names), ("conserved", law.conserved_names):
            whole = self._turned(kind, Vector(given.get(name, 0) for name in own))
            turned |= zip(own, whole, strict=True)
        mixed = {k for k in names if k in turned and turning.partners(k) <= set(names)}
        return Vector(
            [*(turned[k] if k in mixed else given[k] for k in names), *values[len(names) :]]
        )

    def medium(self, medium: Vector) -> Vector:
        is_oblique = self.turning and not self.turning.is_isotropic
        return Vector([*medium, self.cos, self.sin]) if is_oblique else medium

    def medium_change(self, change: Vector) -> Vector:
        return replace(self, cos=0, sin=0).medium(change)

    def point(self, point: Point) -> Point:
        if not self.turning:
            return point
        w, medium = self.primitive(point.primitive), self.medium(point.medium)
        return Point(self.turning.law, w, medium, primitive=True)

    def plain_point(self, point: Point) -> Point:
        """The inverse of `point`."""
        if not self.turning:
            return point
        law, w = self.turning.plain, self.back.primitive(point.primitive)
        return Point(law, w, point.medium[: len(law.medium)], primitive=True)

    def _turned(self, kind: str, values: Vector) -> Vector:
        if not self.turning:
            return values
        return Vector(self.turning.turned(kind, [*values], self.cos, self.sin))


def _generator(law: Law) -> Array:
    """Of the primitives: a vector has one component that each mirror reverses."""
    names, rates = law.primitive_names, np.zeros((law.size, law.size))
    first, second = ([k for k in law.equation.mirrored(axis) if k in names] for axis in range(2))
    xs, ys = [k for k in first if k not in second], [k for k in second if k not in first]
    for x, y in zip(map(names.index, xs), map(names.index, ys), strict=False):
        rates[x, y], rates[y, x] = 1, -1
    if set(_STRESSES) <= set(names):
        xx, yy, xy = map(names.index, _STRESSES)
        rates[[xx, yy, xy, xy], [xy, xy, yy, xx]] = 2, -2, 1, -1
    return rates
