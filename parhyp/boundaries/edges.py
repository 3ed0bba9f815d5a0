"""Which condition holds on which part of a side."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from parhyp.boundaries.condition import Condition, Data, Imposes, Mirror
from parhyp.boundaries.free_surface import TractionFree
from parhyp.boundaries.holding import Holding
from parhyp.boundaries.incoming import Incoming
from parhyp.boundaries.no_slip import Held
from parhyp.boundaries.pml import PML
from parhyp.boundaries.prescribed import Prescribed
from parhyp.boundaries.standard import Absorbing, Wall
from parhyp.equations import Law, Point
from parhyp.equations.algebra import depends
from parhyp.equations.law import Array, pairs
from parhyp.equations.turning import Basis
from parhyp.errors import InputError, choose_keys, real_array
from parhyp.formulas import Expr, Formula, Vector, derivative, symbol

SIDES = (("left", "right"), ("bottom", "top"))


@dataclass(frozen=True)
class Periodic(Condition):
    """What leaves on one side enters on the opposite one."""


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
            if isinstance(_checked(part), Periodic | Absorbing | PML):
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
    t_start: float = 0.0  # its data are asked for no earlier time
    in_unsteady_medium: bool = False
    over_bottom: bool = False  # of water, whose depth means nothing without that bottom's height
    radius: float | None = None  # if it lies across the radius of a problem with a symmetry
    body: str = ""  # the name of the obstacle, if it is the wall of one
    is_mapped: bool = False  # so that no position lies beyond it
    is_turned: bool = False  # whether its normal may be any, and its condition holds along that
    no_slip: "Edge | None" = None  # the same part, with the values that such a wall holds
    _incoming: dict[Law, Incoming] = field(default_factory=dict, init=False, repr=False)
    _holding: dict[Law, Holding] = field(default_factory=dict, init=False, repr=False)

    @property
    def side(self) -> str:
        return self.body or SIDES[self.axis][self.high]

    @property
    def outward(self) -> int:
        return 1 if self.high else -1

    @property
    def imposes(self) -> Imposes:
        return self.condition.imposes

    @property
    def reflects(self) -> bool:
        """Whether the waves that leave come back in full."""
        return self.imposes in (Imposes.IMAGE, Imposes.VALUES)

    @property
    def is_curved(self) -> bool:
        return bool(self.radius)

    @property
    def is_curved_outflow(self) -> bool:
        return self.is_curved and self.imposes is Imposes.GRADIENT and not self.gives_gradient

    @property
    def has_false_ghosts(self) -> bool:
        """Whether it is a mirror whose ghosts evolve unlike their images, as beside a window."""
        mirror = self.condition
        return isinstance(mirror, Mirror) and (
            bool(self.regions) or self.is_curved or self.is_turned or not mirror.is_symmetry
        )

    @property
    def has_own_bottom(self) -> bool:
        """Whether its data hold a depth that stands on the bottom at the side itself."""
        if isinstance(self.condition, Prescribed):
            return self.over_bottom and "h" in self.condition.values
        return (
            self.over_bottom and self.imposes is Imposes.STATE and not self.condition.reads_inside
        )

    @property
    def continues_bottom(self) -> bool:
        """Whether its data hold the gradient of a depth. Else it is the level that goes on."""
        return self.gives_gradient and not self.condition.gives_level

    @property
    def gives_gradient(self) -> bool:
        """Whether its data are a gradient, as opposed to having none."""
        return self.imposes is Imposes.GRADIENT and self.data is not None

    @property
    def data(self) -> Data | None:
        return self.condition.data

    @property
    def varies(self) -> bool:
        """Whether what its data impose may change with time."""
        return callable(self.data) or (self.data is not None and self.in_unsteady_medium)

    def incoming(self, law: Law) -> Incoming:
        """The waves by which a condition that imposes values does so."""
        assert isinstance(self.condition, Prescribed)
        if law not in self._incoming:
            self._incoming[law] = Incoming(law, self.axis, self.outward, self.condition.values)
        return self._incoming[law]

    @property
    def held_values(self) -> Mapping[str, Any]:
        """Those of a `NoSlip`, by name."""
        condition = (self.no_slip or self).condition
        return condition.values if isinstance(condition, Held) else {}

    def holding(self, law: Law) -> Holding:
        """What a mirror, or a condition that imposes values, means for diffusion."""
        if law not in self._holding:
            if isinstance(self.condition, Mirror):
                flipped = set(self.condition.flipped(law, self.axis)) - set(self.held_values)
                names = [*self.held_values, *(k for k in law.primitive_names if k in flipped)]
            else:
                names = self.incoming(law).names
            self._holding[law] = Holding(law, names)
        return self._holding[law]

    def reflects_softly(self, law: Law) -> bool:
        """Whether it reflects by holding something else than a wall does, such as the pressure."""
        if self.imposes is not Imposes.VALUES:
            return self.reflects and self.condition != Wall()
        signs = law.mirror_signs(self.axis, law.equation.mirrored(self.axis)) or ((), ())
        named = zip([*law.primitive_names, *law.conserved_names], np.ravel(signs), strict=False)
        return not set(self.incoming(law).names) <= {name for name, sign in named if sign < 0}

    def outer_state(
        self, inner: Point, data: Vector, distance: Formula = 0, *, primitive: bool = False
    ) -> Point:
        """The condition's outer state. Data that are a state are conserved unless `primitive`."""
        if self.imposes is Imposes.VALUES:
            return self.incoming(inner.law).outer_state(inner, data)
        given: Formula = data
        if self.imposes is Imposes.STATE:
            given = Point(inner.law, data, inner.medium, primitive=primitive)
        return self.condition.outer_state(inner, self.axis, given, distance)

    def turned_data(self, data: Vector, basis: Basis, *, primitive: bool = False) -> Vector:
        """Its data along the basis. Those of a free surface are meant so already."""
        if not basis.turning or isinstance(self.condition, TractionFree):
            return data
        if self.imposes in (Imposes.VALUES, Imposes.HELD):
            return basis.named(
                [*self.held_values] or self.incoming(basis.turning.plain).names, data
            )
        is_conserved = self.imposes is Imposes.STATE and not primitive
        return basis.conserved(data) if is_conserved else basis.primitive(data)

    def known_at(
        self, law: Law, inner: Array, medium: Array, data: Array, *, primitive: bool = False
    ) -> dict[Expr, Array]:
        """What `outer_state` reads, from arrays `[variable, ...]`. Its data are `law.change`."""
        state = law.w if primitive else law.u
        known = dict(pairs((state, inner), (law.change, data), (law.medium, medium)))
        if self.imposes is Imposes.VALUES and len((incoming := self.incoming(law)).shapes):
            w = inner if primitive else law.evaluate(law.primitive, medium, u=inner)
            shapes = incoming.shapes_at(*(x.reshape(len(x), w[0].size) for x in (w, medium)))
            known.update(pairs((incoming.shapes, shapes.reshape(len(shapes), *w.shape[1:]))))
        return known

    def outer_gradient(self, inner: Point, data: Vector) -> Vector:
        """The outward derivative of the outer state's primitives."""
        if self.imposes is Imposes.VALUES:  # for the waves that have no value
            return 0 * inner.primitive
        distance = symbol("distance")
        outer = self.outer_state(inner, data, distance)
        return derivative(outer.primitive, {**dict.fromkeys(inner.primitive, 0), distance: 1})

    def follows_inside(self, law: Law) -> bool:
        """Whether the state or the gradient that it imposes depends on the inner state."""
        inner = Point(law, law.w, law.medium, primitive=True)
        imposed = (
            self.outer_gradient(inner, law.change)
            if self.imposes is Imposes.GRADIENT
            else self.outer_state(inner, law.change).primitive
        )
        return self.condition.reads_inside or depends(imposed, law.w)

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
