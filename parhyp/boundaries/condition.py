"""What a boundary condition must say."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from enum import Enum, auto
from typing import Any, ClassVar

from parhyp.equations import Law, Point
from parhyp.formulas import Formula

Data = Mapping[str, Any] | Callable[..., Mapping[str, Any]]


class Imposes(Enum):
    """What the incoming waves take from the outer state."""

    IMAGE = auto()  # its value, and it is the mirror image of the interior
    STATE = auto()  # its value, and the data are a state
    VALUES = auto()  # its value, and the data are some of its quantities
    GRADIENT = auto()  # its outward derivative
    HELD = auto()  # nothing, as the data are some quantities for diffusion alone


@dataclass(frozen=True)
class Condition:
    """Base of the boundary conditions."""

    imposes: ClassVar[Imposes]
    reads_inside: ClassVar[bool] = False  # whether `data` is given the inner primitives first
    alternatives: ClassVar[str] = "Inflow, Outflow or Periodic"  # for a law that cannot have it

    @property
    def data(self) -> Data | None:
        """One value per primitive, to be sampled on the boundary."""
        return None

    @property
    def gives_level(self) -> bool:
        """Whether its data for the depth of water are meant for the level."""
        return False

    @property
    def functions(self) -> Iterable[Callable[..., Any]]:
        """The user's functions behind the data."""
        return [self.data] if callable(self.data) else []

    def outer_state(self, inner: Point, axis: int, data: Formula, distance: Formula) -> Point:
        """The state at a distance outward from `inner`.

        `data` is a `Point` if the condition imposes a state, and otherwise a vector.
        """
        raise NotImplementedError

    def for_law(self, law: Law, axis: int) -> "Condition":
        """The condition that states this one for the law, across the axis."""
        return self

    def objection(self, law: Law, axis: int) -> str | None:
        """Why the law cannot have this condition across the axis, as a phrase after its name."""
        return None


@dataclass(frozen=True)
class Mirror(Condition):
    """A condition whose outer state is the inner one with some signs reversed."""

    imposes = Imposes.IMAGE
    is_symmetry: ClassVar[bool] = True  # whether the image obeys the law along the side too

    def flipped(self, law: Law, axis: int) -> tuple[str, ...]:
        """The primitives that change sign, and so vanish on the boundary."""
        raise NotImplementedError

    def outer_state(self, inner: Point, axis: int, data: Formula, distance: Formula) -> Point:
        return inner.mirrored(axis, self.flipped(inner.law, axis))

    def objection(self, law: Law, axis: int) -> str | None:
        return None if law.mirror_signs(axis, self.flipped(law, axis)) else "has no mirror image"
