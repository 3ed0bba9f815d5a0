"""A surface on which sound exerts no pressure."""

from dataclasses import dataclass

from parhyp.boundaries.condition import Mirror
from parhyp.equations import Law


@dataclass(frozen=True)
class FreeSurface(Mirror):
    """p = 0, as where water meets air. It is a wall's image with the opposite sign."""

    def flipped(self, law: Law, axis: int) -> tuple[str, ...]:
        return tuple(k for k in law.primitive_names if k not in law.equation.mirrored(axis))

    def objection(self, law: Law, axis: int) -> str | None:
        others = set(law.primitive_names) - set(law.equation.velocity_names.split())
        if others != {"p"}:
            return "has other variables than those of sound"
        return super().objection(law, axis)
