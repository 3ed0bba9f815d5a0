"""What some quantities with given values on a side mean for the potentials of diffusion."""

from collections.abc import Iterable

import numpy as np

from parhyp.equations import Law, Point
from parhyp.equations.algebra import depends, jacobian
from parhyp.equations.law import Array, pairs
from parhyp.formulas import Vector, maximum, solve_linear, substitute

_NEWTON_STEPS = 8
_LARGEST_FALL = 0.6  # of a positive primitive, in one of them


class Holding:
    """A potential that the quantities fix has a value on the side. Any other has no gradient."""

    def __init__(self, law: Law, names: Iterable[str]) -> None:
        self._law, self.names = law, list(names)
        self._others = [name for name in self.names if name not in law.primitive_names]
        self._formulas = Vector(law.quantities[name] for name in self._others)
        # Each quantity that is no primitive is set through the last free primitive that it reads.
        free, self._pivots = [k for k in law.primitive_names if k not in self.names], list[int]()
        for formula in self._formulas:
            indices = (law.primitive_names.index(name) for name in free)
            read = [k for k in indices if depends([formula], law.w[k : k + 1])] or [0]
            self._pivots.append(next((k for k in read[::-1] if k not in self._pivots), read[-1]))
        self._state = self._solved()
        self.holds = self._find_held()  # by potential

    def state(self, inner: Point, values: Vector) -> Point:
        """The inner state, changed so that the quantities have these values."""
        given = self._law.change[: len(self.names)], values[: len(self.names)]
        return inner.with_primitives(inner.at(self._state, given))

    def _solved(self) -> Vector:
        """That state's primitives. The values are the first symbols of `law.change`."""
        law = self._law
        given = dict(zip(self.names, law.change, strict=False))
        w = [given.get(name, own) for name, own in zip(law.primitive_names, law.w, strict=True)]
        if not self._others:
            return Vector(w)
        unknowns, wanted = (
            Vector(law.w[k] for k in self._pivots),
            Vector(map(given.get, self._others)),
        )
        columns = jacobian(self._formulas, unknowns)
        is_linear = not any(depends(column, unknowns) for column in columns)
        for _ in range(1 if is_linear else _NEWTON_STEPS):
            now, *slopes = (substitute(x, pairs((law.w, w))) for x in (self._formulas, *columns))
            steps = solve_linear(slopes, wanted - now, exchange=True)
            for k, step in zip(self._pivots, steps, strict=True):
                is_guarded = law.primitive_names[k] in law.positive_names and not is_linear
                w[k] += maximum(step, -_LARGEST_FALL * w[k]) if is_guarded else step
        return Vector(w)

    def _find_held(self) -> list[bool]:
        """Those that the values fix, or that vanish with them, as h u does with u."""
        law, (w, medium) = self._law, self._law.sample
        assert law.diffusion
        potentials = substitute(law.diffusion.potentials, pairs((law.w, self._state)))
        values = np.zeros(law.size)
        values[: len(self.names)] = law.evaluate(map(law.quantities.get, self.names), medium, w=w)

        def on_side(inner: Array, values: Array) -> Array:
            return law.evaluate(potentials, medium, w=inner, change=values)

        other = w * np.random.default_rng(0).uniform(0.6, 0.9, law.size)
        is_fixed = np.isclose(on_side(w, values), on_side(other, values), rtol=1e-9, atol=0)
        kept = [name in law.positive_names for name in self.names]
        values[: len(kept)] *= kept
        return (is_fixed | (abs(on_side(w, values)) < 1e-13)).tolist()
