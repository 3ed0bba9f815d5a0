"""The wave structure that the scheme needs: sound in all directions, carried by a flow."""

import numpy as np

from parhyp.equations import Law, Point
from parhyp.formulas import Vector, evaluate, unit_vectors


class Sound:
    """A law frozen at one state, as the wave system with advection (3.21).

    Its unknowns are (p / ρa, u, v). Whatever else the law holds, such as entropy, just drifts.
    """

    def __init__(self, frozen: Point) -> None:
        law = frozen.law
        slow, fast = _sound_waves(law)
        self._velocities = [law.primitive_names.index(name) for name in _velocity_names(law)]
        self.flow = [
            (frozen.speeds(axis)[slow] + frozen.speeds(axis)[fast]) / 2 for axis in range(law.ndim)
        ]
        still = Point(law, self._without_velocity(frozen.primitive), frozen.medium, primitive=True)
        self.speed = (still.speeds(0)[fast] - still.speeds(0)[slow]) / 2

        # The fast wave is half pressure and half velocity, which fixes the scale of its vectors.
        units = unit_vectors(law.size)
        right = still.from_waves(0, units[fast])
        left = Vector(still.to_waves(0, unit)[fast] for unit in units)
        self._to_pressure = 2 * right[self._velocities[0]] * self._without_velocity(left)
        self._from_pressure = 2 * left[self._velocities[0]] * self._without_velocity(right)

    @property
    def compressed(self) -> list[bool]:
        """Which primitives make up the pressure."""
        return [weight.value != 0 for weight in self._to_pressure]

    def unknowns(self, primitives: Vector) -> Vector:
        velocity = [primitives[k] for k in self._velocities]
        return Vector([sum(self._to_pressure * primitives), *velocity, 0][:3])

    def primitives(self, unknowns: Vector, drifted: Vector) -> Vector:
        """The state with these unknowns and the entropy of `drifted`: (3.27) and (3.31)."""
        state = list(drifted + self._from_pressure * (unknowns[0] - self.unknowns(drifted)[0]))
        for axis, k in enumerate(self._velocities):
            state[k] = unknowns[1 + axis]
        return Vector(state)

    def _without_velocity(self, vector: Vector) -> Vector:
        return Vector(0 if k in self._velocities else x for k, x in enumerate(vector))


def carries_sound(law: Law) -> bool:
    """Whether `Sound` reproduces the law's Jacobians, tried at an arbitrary state."""
    names = _velocity_names(law)
    if len(set(names) & set(law.primitive_names)) < law.ndim:
        return False
    if any(law.waves(axis) is None for axis in range(law.ndim)):
        return False
    point = _sample_point(law)
    sound = Sound(point)
    for axis in range(law.ndim):
        for change, column in zip(
            unit_vectors(law.size), law.primitive_jacobian(axis), strict=True
        ):
            unknowns = sound.unknowns(change)
            swapped = Vector([unknowns[1 + axis], *(unknowns[0] * (a == axis) for a in range(2))])
            wanted = sound.flow[axis] * change + sound.speed * sound.primitives(swapped, 0 * change)
            if not np.allclose(evaluate(point.at(column), {}), evaluate(wanted, {})):
                return False
    return True


def has_flow(law: Law) -> bool:
    """Whether anything can carry the sound along."""
    return not law.is_linear or any(flow.value for flow in Sound(_sample_point(law)).flow)


def _sample_point(law: Law) -> Point:
    state, medium = law.sample
    return Point(law, Vector(state), Vector(medium), primitive=True)


def _sound_waves(law: Law) -> tuple[int, int]:
    speeds = evaluate(_sample_point(law).speeds(0), {})
    return int(speeds.argmin()), int(speeds.argmax())


def _velocity_names(law: Law) -> list[str]:
    return law.equation.velocity_names.split()[: law.ndim]
