"""An equation's formulas as plain data, and whether two sets of them give the same numbers.

Formulas are compared by value, so one that is rewritten into an equal one passes.
"""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from parhyp.equations import Law, Point
from parhyp.equations.law import pairs
from parhyp.formulas import Vector, derivative
from parhyp.formulas.operations import COMPARISONS, LOGIC, OPERATIONS
from parhyp.formulas.steps import to_steps
from parhyp.grid.mesh import AXIS_NAMES, Array

Definition = Mapping[str, Any]  # `steps`, `results` and `positive`, as in docs/output.md

_ROUNDING = 1e-13  # the relative error allowed in each operation
_POINTS = 1024  # in one batch
_SWITCHES = (*COMPARISONS, "min", "max", "abs")


def define(law: Law) -> Definition:
    """The conserved variables, the fluxes and the source, in terms of the primitives."""
    names = dict(zip(law.w, law.primitive_names, strict=True))
    for k, (name, *_) in enumerate(law.fields):
        names[law.medium[k]] = f"medium {name}"
        for axis, slope in zip(AXIS_NAMES, law.slopes, strict=False):
            names[slope[k]] = f"d{name}/d{axis}"
    point = Point(law, law.w, law.medium, primitive=True)
    source = law.source + sum(point.product(*along) for along in enumerate(law.slopes))
    fluxes = law.fluxes
    for k, rises in enumerate(law.primitive_slopes):
        names.update(
            (x, f"d{names[w]}/d{AXIS_NAMES[k]}") for w, x in zip(law.w, rises, strict=True)
        )
        source += point.state_product(k, rises)
    if law.diffusion:
        slopes = [
            derivative(law.diffusion.potentials, pairs((law.w, rises), (law.medium, along)))
            for rises, along in zip(law.primitive_slopes, law.slopes, strict=True)
        ]
        fluxes = [f + point.diffusive_flux(axis, slopes) for axis, f in enumerate(fluxes)]
    results = Vector([*law.conserved, *(f for flux in fluxes for f in flux), *source])
    steps, indices = to_steps(results, names)
    return dict(steps=steps, results=indices, positive=list(law.positive_names))


def agree(one: Definition, other: Definition, state: Iterable[tuple[str, Array]]) -> bool:
    """Whether the results differ by rounding alone, wherever both are finite.

    `state` gives the inputs' names and values in the solution; it is read only if need be.
    """
    if one["steps"] == other["steps"] and one["results"] == other["results"]:
        return True
    pair, size = _Pair(one, other), len(one["results"])
    if len(other["results"]) != size or not pair.is_known:
        return False
    with np.errstate(all="ignore"):
        for points in pair.trial_points(dict(state)):
            values, errors = (np.array(part) for part in pair.evaluate_with_errors(points))
            if (abs(values[:size] - values[size:]) > errors[:size] + errors[size:]).any():
                return False
    return True


class _Pair:
    """Two definitions as one program. Points are arrays `[input, point]`."""

    def __init__(self, *definitions: Definition) -> None:
        self._steps: list[tuple[str, Any]] = []
        self._results: list[int] = []
        for definition in definitions:
            start = len(self._steps)
            self._results += [start + k for k in definition["results"]]
            for op, _, rest in (step.partition(" ") for step in definition["steps"]):
                args = [start + int(k) for k in rest.split()] if op in OPERATIONS else rest
                self._steps.append((op, args))
        self.is_known = {op for op, _ in self._steps} <= {"input", "number", *OPERATIONS}
        self._inputs = sorted({name for op, name in self._steps if op == "input"})
        self._positive = [any(n in d["positive"] for d in definitions) for n in self._inputs]
        self._random = np.random.default_rng(0)

    def trial_points(self, state: Mapping[str, Array]) -> Iterator[Array]:
        """The state; points around it, of any size and near the constants; then each switch."""
        random, shape = self._random, (len(self._inputs), _POINTS)
        cells = np.linspace(0, next(iter(state.values())).size - 1, _POINTS).round().astype(int)
        now = np.ones(shape)
        for row, name in zip(now, self._inputs, strict=True):
            row[:] = state[name].flat[cells] if name in state else random.normal(size=_POINTS)
        numbers = [float(text) for op, text in self._steps if op == "number"]
        batches = [now]
        for sizes in (
            abs(now) * 10 ** random.uniform(-1, 1, shape),
            10 ** random.uniform(-3, 3, shape),
            10 ** random.uniform(-15, 15, shape),
            random.choice([1, *filter(np.isfinite, numbers)], shape)
            * (1 + random.normal(size=shape) * 10 ** random.uniform(-9, 0, shape)),
        ):
            signed = sizes * random.choice([-1, 1], shape)
            signed[self._positive] = abs(signed[self._positive])
            batches += [signed, np.where(random.random(shape) < 0.5, signed, now)]
        yield from batches
        for _ in range(3 if any(op in _SWITCHES for op, _ in self._steps) else 0):
            closer = list(self._closing_in(batches))  # each round finds switches nested deeper
            yield from closer
            batches += closer[-1:]

    def evaluate_with_errors(self, points: Array) -> tuple[list[Array], list[Array]]:
        """The results, and bounds on what rounding does to them."""
        values = self._evaluate(points)
        errors: list[Array] = []
        for (op, args), value in zip(self._steps, values, strict=True):
            # A truth value is exact, and so is zero unless it comes from an underflow.
            error = _ROUNDING * abs(value) * (op not in COMPARISONS + LOGIC)
            error += np.finfo(float).tiny * (op in ("mul", "div", "exp", "pow"))
            for moved in set(args) if op in OPERATIONS else ():
                low, high = (
                    _apply(op, [values[k] + shift if k == moved else values[k] for k in args])
                    for shift in (-errors[moved], errors[moved])
                )
                error += np.maximum(abs(low - value), abs(high - value))
            if op in ("sin", "cos"):  # the shifts may span whole periods
                error += errors[args[0]]
            if op == "div":  # or a pole
                error[errors[args[1]] >= abs(values[args[1]])] = np.inf
            errors.append(error)
        return [values[k] for k in self._results], [errors[k] for k in self._results]

    def _closing_in(self, batches: list[Array]) -> Iterator[Array]:
        """Bisect between points on either side of each switch, in a logarithmic scale."""
        points, sides = np.hstack(batches), np.hstack([self._sides(batch) for batch in batches])
        crossed = np.flatnonzero(sides.any(axis=1) & ~sides.all(axis=1))
        if not crossed.size:
            return
        switches, ends = np.resize(self._random.permutation(crossed), _POINTS), []
        for side in (False, True):
            chosen = [self._random.choice(np.flatnonzero(sides[k] == side)) for k in switches]
            ends.append(np.arcsinh(points[:, chosen] * 1e30))
        for halving in range(40):
            middle = (ends[0] + ends[1]) / 2
            trial = np.sinh(middle) / 1e30
            is_above = self._sides(trial)[switches, np.arange(_POINTS)]
            ends = [np.where(is_above, ends[0], middle), np.where(is_above, middle, ends[1])]
            if halving % 8 == 7:
                yield trial

    def _sides(self, points: Array) -> Array:
        """`[switch, point]`: whether the first argument is above the second, or above zero."""
        values = self._evaluate(points)
        switches = [(op, args) for op, args in self._steps if op in _SWITCHES]
        return np.array([values[a[0]] > (0 if op == "abs" else values[a[1]]) for op, a in switches])

    def _evaluate(self, points: Array) -> list[Array]:
        values: list[Array] = []
        for op, args in self._steps:
            if op == "input":
                values.append(points[self._inputs.index(args)])
            elif op == "number":
                values.append(np.full(_POINTS, float(args)))
            else:
                values.append(_apply(op, [values[k] for k in args]))
        return values


def _apply(op: str, args: list[Array]) -> Array:
    return np.asarray(OPERATIONS[op](*args), float)
