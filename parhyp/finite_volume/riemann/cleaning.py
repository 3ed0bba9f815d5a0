"""An equation's own Riemann solver, for a law with divergence cleaning."""

from parhyp.equations import Point, RiemannSolver
from parhyp.formulas import Vector, sign, where


def cleaned(solver: RiemannSolver, left: Point, right: Point, axis: int) -> Vector:
    """The cleaning waves set the normal field, which the solver then sees on both sides.

    This is (42) of Dedner et al. (2002), for waves that move with the fluid.
    """
    law = left.law
    is_psi = Vector(k == law.size - 1 for k in range(law.size))
    is_own = is_psi + Vector(name == law.solenoidal_names[axis] for name in law.primitive_names)
    mean = left.with_primitives((left.primitive + right.primitive) / 2)
    waves = mean.to_waves(axis, is_own * (right.primitive - left.primitive))
    shift = -mean.from_waves(axis, sign(mean.speeds(axis)) * waves) / 2
    face = mean.with_primitives(mean.primitive + shift)

    low, high, plain = (
        side.with_primitives((1 - is_psi) * where(is_own, face.primitive, side.primitive))
        for side in (left, right, face)
    )
    cleaning = (face.flux(axis) - plain.flux(axis)) - mean.state_product(axis, shift)
    return solver(low, high, axis) + cleaning
