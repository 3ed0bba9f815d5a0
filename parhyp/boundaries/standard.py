"""Walls and open sides."""

from collections.abc import Mapping
from dataclasses import dataclass

from parhyp.boundaries.condition import Condition, Data, Imposes, Mirror
from parhyp.equations import Law, Point
from parhyp.equations.water import bottom
from parhyp.errors import InputError, choose_keys, finite_number, positive_number
from parhyp.formulas import Formula, Vector, maximum


@dataclass(frozen=True)
class Wall(Mirror):
    """A mirror: nothing passes, and the flow slips along it."""

    def flipped(self, law: Law, axis: int) -> tuple[str, ...]:
        return law.equation.mirrored(axis)


@dataclass(frozen=True)
class Outflow(Condition):
    """Waves leave freely, and incoming characteristics have zero gradient."""

    imposes = Imposes.GRADIENT

    def outer_state(self, inner: Point, axis: int, data: Formula, distance: Formula) -> Point:
        return inner


@dataclass(frozen=True)
class Absorbing(Outflow):
    """`Outflow` behind a layer of this width, inside the domain, that damps waves.

    The layer draws the solution `towards` a dict of primitives that are zero by default. For
    water, the level `eta` may stand for the depth.
    """

    width: float
    towards: Mapping[str, float] | None = None

    def __post_init__(self) -> None:
        positive_number("the width of Absorbing", self.width)
        if not isinstance(self.towards, Mapping | None):
            raise InputError(f"towards of Absorbing is {self.towards!r}; give a dict of primitives")

    def assumes_level(self, law: Law) -> bool:
        """Whether it draws water over a bottom to the level 0, for want of another."""
        has_datum = law.dries and getattr(law.equation, "bottom", None) is not None
        return has_datum and not {"h", "eta"} & set(self.towards or {})

    def calm_state(self, law: Law) -> Vector:
        """The primitives that the layer draws towards, in the law's medium."""
        names = [*law.primitive_names, *law.absent_names, *["eta"] * law.dries]
        given = choose_keys("variable in Absorbing:", self.towards or {}, names)
        given = {name: finite_number(name, value) for name, value in given.items()}
        if law.dries and {"h", "eta"} <= set(given):
            raise InputError("towards of Absorbing gives both h and eta; give one of them")
        is_level = self.assumes_level(law) or (law.dries and "eta" in given)
        if is_level:
            ground = bottom(Point(law, law.w, law.medium, primitive=True))
            given["h"] = maximum(given.pop("eta", 0) - ground, 0)
        if missing := [name for name in law.positive_names[is_level:] if given.get(name, 0) <= 0]:
            raise InputError(
                f"Absorbing would draw {missing[0]} to zero; give the calm state as "
                "towards=dict(...)"
            )
        return Vector(given.get(name, 0) for name in law.primitive_names)


@dataclass(frozen=True)
class Inflow(Condition):
    """Incoming waves come from this state: a dict of primitives, or a function of (x[, y], t)."""

    imposes = Imposes.STATE
    state: Data

    def __post_init__(self) -> None:
        _check_data("Inflow", self.state)

    @property
    def data(self) -> Data:
        return self.state

    def outer_state(self, inner: Point, axis: int, data: Formula, distance: Formula) -> Point:
        return data


@dataclass(frozen=True)
class Custom(Inflow):
    """Incoming waves come from `state(inside, x[, y], t)`, given the primitives just inside.

    `Custom(lambda inside, x, y, t: {**inside, "p": 1})` is like `Prescribed(p=1)`, at first order.
    """

    reads_inside = True

    def __post_init__(self) -> None:
        if not callable(self.state):
            raise InputError(
                f"Custom is given {self.state!r}; give a function of (inside, x[, y], t)"
            )


@dataclass(frozen=True)
class Neumann(Condition):
    """Incoming waves have these outward derivatives of the primitives, given like `Inflow`'s."""

    imposes = Imposes.GRADIENT
    gradient: Data

    def __post_init__(self) -> None:
        _check_data("Neumann", self.gradient)

    @property
    def data(self) -> Data:
        return self.gradient

    def outer_state(self, inner: Point, axis: int, data: Formula, distance: Formula) -> Point:
        return inner.with_primitives(inner.primitive + distance * data)

    def for_law(self, law: Law, axis: int) -> Condition:
        given = self.gradient
        if not (law.dries and isinstance(given, Mapping) and "eta" in given):
            return self
        if "h" in given:
            raise InputError("Neumann gives both h and eta; give one of them")
        return _LevelNeumann({"h" if name == "eta" else name: x for name, x in given.items()})


@dataclass(frozen=True)
class _LevelNeumann(Neumann):
    @property
    def gives_level(self) -> bool:
        return True


def _check_data(kind: str, data: object) -> None:
    if not isinstance(data, Mapping) and not callable(data):
        raise InputError(
            f"{kind} is given {data!r}; give a dict of primitives or a function that returns one"
        )
