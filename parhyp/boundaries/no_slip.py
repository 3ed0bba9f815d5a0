"""A wall that a viscous fluid sticks to."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

from parhyp.boundaries.condition import Condition, Imposes
from parhyp.boundaries.holding import Holding
from parhyp.boundaries.prescribed import Prescribed
from parhyp.boundaries.standard import Wall
from parhyp.equations import Law
from parhyp.errors import InputError, finite_number, positive_number

Value = float | Callable[..., Any]


class Held(Prescribed):
    """Values that diffusion alone feels."""

    imposes = Imposes.HELD


@dataclass(frozen=True)
class NoSlip(Condition):
    """A viscous wall that slides along itself at (u, v). It is adiabatic unless `T` is given.

    Each is a number or a function of (x[, y], t).
    """

    imposes = Imposes.IMAGE

    u: Value = 0
    v: Value = 0
    T: Value | None = None

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if not (callable(value) or (name == "T" and value is None)):
                (positive_number if name == "T" else finite_number)(f"{name} of NoSlip", value)

    @property
    def functions(self) -> Iterable[Callable[..., Any]]:
        return list(filter(callable, (self.u, self.v, self.T)))

    @property
    def slides(self) -> bool:
        return (self.u, self.v) != (0, 0)

    def for_law(self, law: Law, axis: int) -> Condition:
        """Waves see a plain wall."""
        return Wall()

    def held(self, law: Law, axis: int | None, side: str) -> Held:
        """What diffusion sees. An oblique wall lies across no axis."""
        title, names = type(law.equation).__name__, law.equation.velocity_names.split()
        if axis is not None and (self.u, self.v)[axis] != 0:
            raise InputError(
                f"NoSlip on the {side} is given {'uv'[axis]}, which would move the wall across "
                f"itself; give {'vu'[axis]} alone, or use Inflow"
            )
        given = dict(zip(names, (self.u, self.v, 0), strict=False))
        values = {name: x for name, x in given.items() if name in law.primitive_names}
        if not (law.diffusion and any(Holding(law, values).holds)):
            raise InputError(
                f"{title} has no viscosity, so the {side} side cannot be a NoSlip; use Wall, or "
                "an equation such as NavierStokes(mu=0.01)"
            )
        if self.slides and len(values) < 2:
            raise InputError(f"NoSlip on the {side} slides, but {title} has no velocity along it")
        if self.T is None:
            return Held(**values)
        has_heat = "T" in law.quantities and (
            sum(Holding(law, [*values, "T"]).holds) > sum(Holding(law, values).holds)
        )
        if not has_heat:
            raise InputError(
                f"NoSlip on the {side} is given T, but {title} conducts no quantity of that "
                "name; leave it out, or define T in `derived`"
            )
        return Held(**values, T=self.T)
