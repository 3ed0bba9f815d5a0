"""Where the medium is too rough for stencils of high order. It is marked once, on the medium."""

from functools import reduce
from operator import or_

from parhyp.discretization import laminate
from parhyp.discretization.passes import Compute, Exchange, Pass, Passes, reduction
from parhyp.discretization.stencil import MEDIUM_JUMPS, Field, Stencil
from parhyp.equations.energy import EnergyForm
from parhyp.formulas import Formula, maximum, minimum, where
from parhyp.grid.layout import NODE, Site
from parhyp.kernels import ScalarInput

# From the eigenvalues of small grids: the most that a stiffness may change over half a cell, and
# its largest second difference, both relative. One-sided closures bear half as much.
_STEEP, _BENT, _AT_SIDES = 0.25, 0.1, 0.5
_CLOSURE, _GAP = 2, 4  # cells from a side

_NEARLY_FLUID = 0.15  # the speed of shear waves over that of pressure waves

EVERYWHERE = ScalarInput("rough everywhere")  # 1 if the zone is the whole grid
_MARKS, _ZONE, _JOINED = (Field(f"rough {name}", 1) for name in ("cells", "zone", "zone at sides"))


class RoughZone:
    """The cells at a jump, and those within `reach`. With a `form`, steep cells count too.

    The edge of the zone has no energy estimate. So the zone is the whole grid if a solid may slip
    at a rough cell, which sheds waves of the grid's scale, or if any rough cell `spreads` it.
    """

    def __init__(
        self, stencil: Stencil, reach: int, form: EnergyForm | None, *, spreads: bool
    ) -> None:
        self._stencil, self._reach, self._form, self._spreads = stencil, reach, form, spreads
        self.is_everywhere = EVERYWHERE.read()[0] > 0

    def passes(self) -> Passes:
        stencil, reach = self._stencil, self._reach
        if not stencil.law.wave_medium:
            return []
        used, [jump] = stencil.in_use(stencil.cells), MEDIUM_JUMPS.read() > 0
        is_rough = used & reduce(or_, map(self._is_steep, stencil.axes), jump)
        is_near = stencil.largest_nearby(_MARKS.read()[0]) > 0
        slips = (
            self._form.has_slow_wave(stencil.medium["cells"], _NEARLY_FLUID)
            if self._form
            else False
        )
        spreads = where(used & is_near & (self._spreads or slips), 1, 0)
        zone = stencil.largest_nearby(_MARKS.read()[0], reach)
        return [
            *(Compute([where(is_rough, 1, 0)], _MARKS, contract=False), Exchange(_MARKS)),
            reduction([spreads], EVERYWHERE, contract=False),
            *(Compute([where(used, maximum(zone, *EVERYWHERE.read()), 0)], _ZONE), Exchange(_ZONE)),
            *self._joined_to_sides(),
        ]

    def covers(self, site: Site) -> Formula:
        """Whether the site touches a cell of the zone."""
        if not self._stencil.law.wave_medium or self._stencil.model.mapping:
            return False
        return self._stencil.largest_touching(site, _ZONE.read()[0]) > 0

    def is_core(self, site: Site) -> Formula:
        """Whether it touches a cell that is rough itself."""
        return self._stencil.largest_touching(site, _MARKS.read()[0]) > 0

    def _joined_to_sides(self) -> Passes:
        """One-sided closures are unstable in a gap of a few cells, so the zone fills that."""
        stencil, passes = self._stencil, list[Pass]()
        for old, new in [(_ZONE, _JOINED), (_JOINED, _ZONE)] if stencil.model.edges else ():
            [zone] = [joined] = old.read()
            for axis in stencil.axes:
                near = maximum(*(zone.shift(axis, k) for k in range(-2, 3)))
                joined = maximum(joined, where(self._from_side(axis) < _GAP, near, 0))
            passes += [
                Compute([where(stencil.in_use(stencil.cells), joined, 0)], new),
                Exchange(new),
            ]
        return passes

    def _is_steep(self, axis: int) -> Formula:
        stencil = self._stencil
        if self._form is None:
            return False
        sites = stencil.cells, stencil.placed(stencil.cells, axis, NODE)
        own, low = (self._form.stiffness(stencil.medium[site.name]) for site in sites)
        high = [column.shift(axis, 1) for column in low]
        middle = laminate.mean(own, laminate.mean(low, high))
        rise = [(b - a) / (2 * _STEEP) for a, b in zip(low, high, strict=True)]
        bend = [((a + b) - 2 * c) / _BENT for a, b, c in zip(low, high, own, strict=True)]
        size = laminate.relative_size(rise, middle) + laminate.relative_size(bend, middle)
        return size > where(self._from_side(axis) < _CLOSURE, _AT_SIDES**2, 1)

    def _from_side(self, axis: int) -> Formula:
        """How many cells lie between this one and the nearer side."""
        if self._stencil.model.periodic[axis]:
            return _GAP
        geometry = self._stencil.geometry
        return minimum(*(geometry.faces_from(axis, high=high) - high for high in (False, True)))
