"""A surface that bears no traction."""

from dataclasses import dataclass

import numpy as np

from parhyp.boundaries.condition import Condition, Mirror
from parhyp.boundaries.prescribed import Prescribed
from parhyp.equations import Elasticity, Law


class TractionFree(Prescribed):
    """What a `FreeSurface` is for a solid."""


@dataclass(frozen=True)
class FreeSurface(Mirror):
    """No traction, as where water or rock meets air.

    For sound that is p = 0, and a wall's image with the opposite sign. A solid has no image.
    """

    def for_law(self, law: Law, axis: int) -> Condition:
        stresses = (("sxx", "syy")[axis], "sxy")
        if not set(stresses) <= set(law.equation.variables()) or _is_fluid(law):
            return self
        return TractionFree(**dict.fromkeys(stresses, 0))

    def flipped(self, law: Law, axis: int) -> tuple[str, ...]:
        return tuple(k for k in law.primitive_names if k not in law.equation.mirrored(axis))

    def objection(self, law: Law, axis: int) -> str | None:
        others = set(law.primitive_names) - set(law.equation.velocity_names.split())
        if others != {"p"} and not _is_fluid(law):
            return "has other variables than those of sound or elastic waves"
        return super().objection(law, axis)


def _is_fluid(law: Law) -> bool:
    """Whether it is `Elasticity` that bears no shear anywhere."""
    shear = law.equation.c33 if isinstance(law.equation, Elasticity) else 1
    return not callable(shear) and not np.any(shear)
