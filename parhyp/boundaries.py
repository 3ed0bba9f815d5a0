"""Boundary conditions as users state them. Schemes decide how to impose them."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from parhyp.errors import InputError, choose_keys, positive_number, real_array

Data = Mapping[str, Any] | Callable[..., Mapping[str, Any]]
SIDES = (("left", "right"), ("bottom", "top"))


@dataclass(frozen=True)
class Condition:
    """Base of the boundary conditions."""


@dataclass(frozen=True)
class Periodic(Condition):
    """What leaves on one side enters on the opposite one."""


@dataclass(frozen=True)
class Outflow(Condition):
    """Waves leave freely, and incoming characteristics have zero gradient."""


@dataclass(frozen=True)
class Absorbing(Outflow):
    """`Outflow` behind a layer of this width, inside the domain, that damps waves.

    The layer draws the solution `towards` a dict of primitives that are zero by default.
    """

    width: float
    towards: Mapping[str, float] | None = None

    def __post_init__(self) -> None:
        positive_number("the width of Absorbing", self.width)
        if not isinstance(self.towards, Mapping | None):
            raise InputError(f"towards of Absorbing is {self.towards!r}; give a dict of primitives")


@dataclass(frozen=True)
class Wall(Condition):
    """A mirror: nothing passes, and the flow slips along it."""


@dataclass(frozen=True)
class Inflow(Condition):
    """Incoming waves come from this state: a dict of primitives, or a function of (x[, y], t)."""

    state: Data

    def __post_init__(self) -> None:
        _check_data("Inflow", self.state)


@dataclass(frozen=True)
class Custom(Inflow):
    """Incoming waves come from `state(inside, x[, y], t)`, given the primitives just inside.

    `Custom(lambda inside, x, y, t: {**inside, "p": 1})` is an outlet at a fixed pressure.
    """

    def __post_init__(self) -> None:
        if not callable(self.state):
            raise InputError(
                f"Custom is given {self.state!r}; give a function of (inside, x[, y], t)"
            )


@dataclass(frozen=True)
class Neumann(Condition):
    """Incoming waves have these outward derivatives of the primitives, given like `Inflow`'s."""

    gradient: Data

    def __post_init__(self) -> None:
        _check_data("Neumann", self.gradient)


@dataclass(frozen=True)
class Where(Condition):
    """One condition on the part of a side where `region(x[, y])` holds, another on the rest."""

    region: Callable[..., Any]
    then: Condition
    otherwise: Condition

    def __post_init__(self) -> None:
        if not callable(self.region):
            raise InputError(f"the region of Where is {self.region!r}; give a function of x and y")
        for part in (self.then, self.otherwise):
            if isinstance(_checked(part), Periodic | Absorbing):
                raise InputError(
                    f"Where holds {part!r}, which applies to a whole side or not at all"
                )


@dataclass(frozen=True, eq=False)
class Edge:
    """A part of a side that is not periodic, with its one condition."""

    axis: int
    high: bool  # the right or top side
    condition: Condition
    regions: tuple[tuple[Callable[..., Any], bool], ...] = ()  # each must give this answer
    t_start: float = 0.0

    @property
    def side(self) -> str:
        return SIDES[self.axis][self.high]

    @property
    def outward(self) -> int:
        return 1 if self.high else -1

    @property
    def data(self) -> Data | None:
        """A function is asked for no time before `t_start`, which stands in for those."""
        data: Any = getattr(self.condition, "state", getattr(self.condition, "gradient", None))
        if callable(data) and self.t_start:
            return lambda *args: data(*args[:-1], np.maximum(args[-1], self.t_start))
        return data  # type: ignore[no-any-return]

    @property
    def is_custom(self) -> bool:
        return isinstance(self.condition, Custom)

    def covers(self, *position: NDArray[np.float64]) -> NDArray[np.bool_]:
        covered = np.ones(position[0].shape, dtype=bool)
        for region, answer in self.regions:
            inside = real_array("Where is given region", region(*position), position)
            covered &= (inside != 0) == answer
        return covered


def conditions_by_side(
    boundary: Condition | Mapping[str, Condition], ndim: int
) -> dict[str, Condition]:
    """The condition on every side, checked."""
    sides = [side for pair in SIDES[:ndim] for side in pair]
    if not isinstance(boundary, Mapping):
        return dict.fromkeys(sides, _checked(boundary))
    given = choose_keys(f"side in {ndim}D", {k: _checked(c) for k, c in boundary.items()}, sides)
    if missing := [side for side in sides if side not in given]:
        raise InputError(
            f"boundary has no condition for {', '.join(missing)}; give one for every side"
        )
    for pair in SIDES[:ndim]:
        periodic = [side for side in pair if isinstance(given[side], Periodic)]
        if len(periodic) == 1:
            raise InputError(
                f"only the {periodic[0]} side is periodic; make both {' and '.join(pair)} "
                "periodic, or neither"
            )
    return {side: given[side] for side in sides}


def edges_of(conditions: Mapping[str, Condition]) -> tuple[Edge, ...]:
    def parts(edge: Edge) -> Iterator[Edge]:
        if isinstance(split := edge.condition, Where):
            for condition, answer in ((split.then, True), (split.otherwise, False)):
                regions = (*edge.regions, (split.region, answer))
                yield from parts(Edge(edge.axis, edge.high, condition, regions))
        elif not isinstance(edge.condition, Periodic):
            yield edge

    sides = (
        Edge(k // 2, bool(k % 2), condition) for k, condition in enumerate(conditions.values())
    )
    return tuple(edge for side in sides for edge in parts(side))


def _checked(condition: object) -> Condition:
    if isinstance(condition, type) and issubclass(condition, Condition):
        raise InputError(
            f"the boundary is the class {condition.__name__}; write {condition.__name__}(...)"
        )
    if not isinstance(condition, Condition):
        raise InputError(
            f"the boundary is {condition!r}; give Periodic(), Outflow(), Wall(), Inflow(state) or "
            "Neumann(gradient)"
        )
    return condition


def _check_data(kind: str, data: object) -> None:
    if not isinstance(data, Mapping) and not callable(data):
        raise InputError(
            f"{kind} is given {data!r}; give a dict of primitives or a function that returns one"
        )
