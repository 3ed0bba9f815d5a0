"""The 1D scheme of Zeng (2018), (2.5) and (2.6), and its tensor product in 2D."""

from collections.abc import Sequence

from parhyp.boundaries import Edge
from parhyp.discretization.closures import open_boundary_rate
from parhyp.discretization.lines import Line, lines_along
from parhyp.discretization.stencil import Stencil
from parhyp.discretization.tensor import TensorForm, moved, outer_first
from parhyp.equations import Point
from parhyp.formulas import Formula, Vector, minimum, sign, where
from parhyp.grid.layout import Site
from parhyp.schemes.hybrid.operator import Operator
from parhyp.schemes.hybrid.upwind import dissipation

_SIXTH_ORDER = Operator(order=6, bias=0)
_DAMPED_ROWS = 5  # from the eigenvalues of small grids


class Tensor(TensorForm):
    def __init__(self, stencil: Stencil, operator: Operator, damped: Sequence[Edge] = ()) -> None:
        super().__init__(stencil, operator.order, operator.weights)
        self._damped = damped

    def flux_and_rate(self, site: Site, axis: int) -> tuple[Vector, Vector]:
        """A⁺D⁻ + A⁻D⁺ = A (D⁻ + D⁺)/2 + |A| (D⁻ - D⁺)/2.

        The second term is as small as the truncation error, so a face needs |A| only once, at its
        average.
        """
        stencil = self.stencil
        lines = [lines_along(stencil, data, axis) for data in (stencil.state, stencil.medium)]
        slopes = [{s.name: line.mean_slope(self._weights) for s, line in x.items()} for x in lines]
        fluxes, changes, corrections = [], [], []
        # A linear law acts on an average as on a point, and needs no quadrature.
        for offsets, weight in self.rule(site, needed=not stencil.law.is_linear):
            state, medium, slope, medium_slope = (
                self.value(data, site, offsets) for data in (stencil.state, stencil.medium, *slopes)
            )
            point = Point(stencil.law, state, medium)
            fluxes.append(weight * point.flux(axis))
            changes.append(weight * point.flux_change(axis, slope, medium_slope))
            closure = open_boundary_rate(
                stencil, moved(site, offsets), axis, point, slope, medium_slope
            )
            corrections.append(weight * closure)
        point, jumps = stencil.point(site.name), (self._slope_jump(x[site]) for x in lines)
        change = outer_first(changes) + dissipation_in_medium(point, axis, *jumps)
        rate = outer_first(corrections) - stencil.geometry.derivative(change, axis)
        return outer_first(fluxes), rate

    def _slope_jump(self, line: Line) -> Vector:
        """Near a `damped` edge it gains a sixth difference, as small as the closure's error.

        That error amplifies oblique waves as they reflect, by more than higher orders damp them.
        """
        jump = line.slope_jump(self._weights)
        near: Formula = False
        low, high = (self.stencil.geometry.faces_from(line.axis, high=h) for h in (False, True))
        for end in sorted({edge.high for edge in self._damped if edge.axis == line.axis}):
            near = near | ((high if end else low) <= _DAMPED_ROWS)
        near = near & (minimum(low, high) >= 2)
        return where(near, jump + 2 * line.slope_jump(_SIXTH_ORDER.weights), jump)


def dissipation_in_medium(point: Point, axis: int, jump: Vector, medium_jump: Vector) -> Vector:
    """In a medium, sign(A) times the jump in the imbalance, which vanishes in a steady state."""
    if not point.law.fields or point.law.waves(axis) is None:
        return dissipation(point, axis, jump)
    imbalance = point.flux_change(axis, jump, medium_jump) - point.product(axis, medium_jump)
    return point.scale_waves(axis, imbalance, sign)
