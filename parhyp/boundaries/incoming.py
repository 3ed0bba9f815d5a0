"""The incoming waves that give some quantities their values."""

from collections.abc import Callable, Mapping
from functools import cached_property, partial
from typing import Any

import numpy as np

from parhyp.equations import Law, Point
from parhyp.equations.law import DRY, Array, pairs
from parhyp.equations.water import bottom, gravity
from parhyp.errors import InputError, choose_keys
from parhyp.formulas import (
    Formula,
    Vector,
    derivative,
    maximum,
    solve_linear,
    sqrt,
    substitute,
    symbol,
    unit_vectors,
    weighted_sum,
    where,
)

_NEWTON_STEPS = 4
_FELT = 1e-9  # the least effect of a wave on the quantities, relative to the largest
_LARGEST_STEP = 0.7  # of Newton's method, relative to each positive quantity


class Incoming:
    """The quantities `names` on one side, and the indices of as many `waves` that set them.

    These are the waves that point furthest inward, leaving out any that the quantities cannot feel.
    If they have no closed form, formulas hold the symbols `shapes`, which `shapes_at` computes.
    """

    def __init__(self, law: Law, axis: int, outward: int, given: Mapping[str, Any]) -> None:
        self._law, self._axis, self._outward = law, axis, outward
        known = law.quantities
        given = choose_keys("quantity in Prescribed:", given, [*known, *law.absent_names])
        self.names = [name for name in given if name in known]
        self._formulas = Vector(known[name] for name in self.names)
        velocities = law.equation.velocity_names.split()
        self._normal = Vector(name in velocities[axis : axis + 1] for name in law.primitive_names)
        self._along = Vector(name in velocities for name in law.primitive_names) - self._normal
        self._has_waves = law.waves(axis) is not None
        self.waves = self._choose_waves()
        count = 0 if self._has_waves else len(self.names) * law.size
        self.shapes = Vector(symbol(f"incoming shape {k}") for k in range(count))

    def quantities(self, point: Point) -> Vector:
        return point.at(self._formulas)

    def change(self, point: Point, primitive_change: Vector) -> Vector:
        """Of the quantities."""
        law = self._law
        changes = derivative(self._formulas, pairs((law.w, law.change)))
        # A speed has no derivative at rest, where the flow is taken to start inward.
        nudge = -1e-12 * self._outward * point.max_speed(self._axis) * self._normal
        return point.with_primitives(point.primitive + nudge).at(
            changes, (law.change, primitive_change)
        )

    def drift(self, point: Point, medium_change: Vector) -> Vector:
        """Of the quantities, when the medium changes and the conserved variables do not."""
        law = self._law
        formulas = self.quantities(Point(law, law.u, law.medium))
        changes = derivative(formulas, pairs((law.medium, law.medium_change)))
        return point.at(changes, (law.medium_change, medium_change))

    def causing(self, point: Point, change: Vector) -> Vector:
        """The small change of the primitives by which the waves change the quantities so."""
        shapes = [self._shape(point, wave) for wave in self.waves]
        columns = [self.change(point, shape) for shape in shapes]
        if (
            self._law.equation._may_be_fluid
        ):  # a shear wave there changes no stress, and is left out
            shear = self.change(point, Vector(name == "sxy" for name in self._law.primitive_names))
            is_idle = [sum(abs(column)) == 0 for column in columns]
            columns = [where(x, shear, column) for x, column in zip(is_idle, columns, strict=True)]
            shapes = [where(x, 0, shape) for x, shape in zip(is_idle, shapes, strict=True)]
        return weighted_sum(solve_linear(columns, change, exchange=True), shapes)

    def outer_state(self, inner: Point, values: Vector) -> Point:
        """Where the waves lead from the inner state, by Newton's method."""
        state, is_free = inner, Vector([True])[0]
        if self.floods:
            state = self._onto_dry_bed(inner, values)
        for _ in range(_NEWTON_STEPS):
            step = self.causing(state, values[: len(self.names)] - self.quantities(state))
            sizes = abs(state.positive_part(step)) / (_LARGEST_STEP * state.positives)
            step = step / maximum(1, *sizes)
            share = self._until_choked(state, step)
            # At the sonic point a discharge is largest, so a full step from there would go astray.
            is_choked = Vector([share])[0] < 1
            share, is_free = where(is_choked | is_free, share, 0), is_free & ~is_choked
            state = state.with_primitives(state.primitive + share * step)
        w = where(state.admissible, state.primitive, inner.primitive)
        return state.with_primitives(self.with_shapes(w, values))

    @property
    def floods(self) -> bool:
        """Whether the values say how much water would enter a dry bed."""
        law = self._law
        return law.dries and bool({"h", "eta", law.conserved_names[1 + self._axis]} & {*self.names})

    def _onto_dry_bed(self, inner: Point, values: Vector) -> Point:
        """Critical inflow with the given depth or discharge, where no wave can run against it."""
        law, g, normal = self._law, gravity(self._law), self._normal
        given = dict(zip(self.names, values, strict=False))
        if {"h", "eta"} & set(given):
            depth = maximum(given["h"] if "h" in given else given["eta"] - bottom(inner), 0)
        else:
            discharge = -self._outward * given[law.conserved_names[1 + self._axis]]
            depth = (maximum(discharge, 0) ** 2 / g) ** (1 / 3)
        celerity, inward = sqrt(g * depth), -self._outward * sum(normal * inner.primitive)
        is_one = not {0, law.size - 1} <= set(self.waves)
        is_swept = inward * is_one + celerity > 2 * sqrt(g * inner.primitive[0])
        critical = where(normal, -self._outward * celerity, inner.primitive)
        critical = Vector([depth, *critical[1:]])
        return inner.with_primitives(where(is_swept & (depth > DRY), critical, inner.primitive))

    def with_shapes(self, formulas: Vector, data: Vector) -> Vector:
        """In a kernel, the `shapes` follow the data's one entry per variable."""
        given = data[self._law.size :]
        return substitute(formulas, pairs((self.shapes, given))) if len(given) else formulas

    def shapes_at(self, w: Array, medium: Array) -> Array:
        """The values of `shapes` for the primitives `[variable, state]`."""
        law, states = self._law, np.arange(w.shape[1])
        speeds, right = np.linalg.eig(self._outward * law.jacobians(self._axis, w, medium))
        # Round-off may split a double speed into a conjugate pair, whose parts span the same plane.
        right = np.where(speeds.imag[:, None] < 0, right.imag, right.real).swapaxes(1, 2)
        right = right[states[:, None], np.argsort(speeds.real, kind="stable")]
        gradients = law.evaluate(self._gradients, medium, w=w).reshape(
            law.size, len(self.names), len(states)
        )
        effects = right @ np.nan_to_num(gradients).transpose(2, 0, 1)  # [state, wave, quantity]
        effects /= abs(effects).max(axis=1, keepdims=True) + 1e-300
        chosen = []
        for _ in self.names:  # Gram-Schmidt, passing over the waves that add nothing
            sizes = np.linalg.norm(effects, axis=2)
            wave = (sizes > _FELT).argmax(axis=1)
            unit = effects[states, wave] / np.maximum(sizes[states, wave, None], _FELT)
            effects = effects - (effects @ unit[..., None]) * unit[:, None]
            chosen.append(right[states, wave].T)
        return np.concatenate(chosen)

    @cached_property
    def _gradients(self) -> Vector:
        """Of all quantities, by one primitive after another."""
        point = Point(self._law, self._law.w, self._law.medium, primitive=True)
        return Vector(x for unit in unit_vectors(self._law.size) for x in self.change(point, unit))

    @property
    def free_shears(self) -> int:
        """How many velocities along the side have no value."""
        named = zip(self._law.primitive_names, self._along, strict=True)
        return sum(along.value == 1 and name not in self.names for name, along in named)

    def needs_no_value(self, wave: int) -> bool:
        """Whether the wave carries nothing but velocity along the side, or cleans a field."""
        shape = self._shape(Point(self._law, self._law.w, self._law.medium, primitive=True), wave)
        cleans = self._law.cleans and shape[-1].value != 0
        return cleans or all(entry.value == 0 for entry in (1 - self._along) * shape)

    def _until_choked(self, point: Point, step: Vector) -> Formula:
        """The share of a step that leaves the most inward wave at rest, if more would turn it out.

        The rest of a rarefaction lies beyond the side, as at a free overfall or a sonic outlet.
        """
        law = self._law
        if not self._has_waves:
            return 1
        speed = -self._outward * Point(law, law.w, law.medium, primitive=True).speeds(self._axis)
        speed = speed[self.waves[0] :][:1]
        loss = -derivative(speed, pairs((law.w, law.change)))
        if law.may_inflect(self._axis) or loss[0].value == 0:
            return 1
        inward, lost = maximum(point.at(speed)[0], 0), point.at(loss, (law.change, step))[0]
        return where(lost > inward, inward / lost, 1)

    def _shape(self, point: Point, wave: int) -> Vector:
        if not self._has_waves:
            return self.shapes[wave * self._law.size :][: self._law.size]
        return point.from_waves(self._axis, unit_vectors(self._law.size)[wave])

    def _choose_waves(self) -> list[int]:
        """At a sample state that flows across the side."""
        law, (w, medium) = self._law, self._law.sample
        point = Point(law, (1 - self._along) * law.w, law.medium, primitive=True)

        waves: Callable[[int], Vector]

        def sampled(rows: list[Vector]) -> Any:
            return np.array([law.evaluate(row, medium, w=w) for row in rows])

        if self._has_waves:
            speeds, waves = point.speeds(self._axis), partial(self._shape, point)
        else:  # this only counts the independent quantities
            speeds, waves = 0 * law.w, unit_vectors(law.size).__getitem__
        while w[0] > 1e-9 and not np.isfinite(sampled([speeds])).all():
            w = w / 10  # too dense for a gas with a covolume
        gradients = sampled([self.change(point, unit) for unit in unit_vectors(law.size)])
        shapes = sampled([waves(wave) for wave in range(law.size)])
        effects: Formula = shapes @ gradients  # [wave, quantity]
        effects = np.where(abs(effects) > 1e-9 * abs(shapes) @ abs(gradients), effects, 0)
        for axis in (0, 1):  # the rank must not depend on units
            effects = effects / abs(effects).max(axis, keepdims=True, initial=1e-300)
        chosen: list[int] = []
        outward = self._outward * sampled([speeds])[0]
        for wave in np.argsort(outward, kind="stable").tolist() if self.names else ():
            if np.linalg.matrix_rank(effects[[*chosen, wave]], tol=_FELT) > len(chosen):
                chosen.append(wave)
        if not chosen or len(chosen) < len(self.names):
            raise InputError(
                f"Prescribed is given {', '.join(self.names) or 'no variable of this dimension'}, "
                f"of which {len(chosen)} can be set independently; give one per incoming wave"
            )
        return chosen if self._has_waves else list(range(len(chosen)))
