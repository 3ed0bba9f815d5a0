"""The options of the hybrid scheme, and the choices that follow from them."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

from parhyp.boundaries import Condition, Wall
from parhyp.discretization.closures import with_incoming_rates, with_inflow_values
from parhyp.discretization.executor import Discretization
from parhyp.discretization.scheme import Scheme
from parhyp.discretization.sources import Sample
from parhyp.discretization.stencil import BySite, Stencil
from parhyp.errors import InputError, choose, truth_value, whole_number
from parhyp.grid.ghosts import Extrapolate, GhostRule, Mirror
from parhyp.grid.layout import Layout, Site, tensor_layout
from parhyp.limits import ORDER
from parhyp.problem import Model
from parhyp.schemes.hybrid.faces import Faces, face_layout
from parhyp.schemes.hybrid.interfaces import INTERFACE_OPERATOR
from parhyp.schemes.hybrid.operator import Operator
from parhyp.schemes.hybrid.safeguards import Guarded, needs_capturing
from parhyp.schemes.hybrid.tensor import Tensor
from parhyp.tableaux import RK4, RK5, SSPRK2, SSPRK3, Tableau

_PAPER_TABLEAUX = {2: SSPRK2, 3: SSPRK3, 4: RK4, 5: RK5}  # Table 2
_FACES_LIMITS = {2: 0.92, 3: 0.306}  # (3.8), lowered for flow nearly along the grid, and (3.11)
_HIGHEST_2D_ORDER = 8
# Some closures have faster modes than the interior. These come from the eigenvalues of small grids.
_BOUNDED_FACES_LIMITS = {2: 0.56, 3: 0.29}
_LOPSIDED_WALL_FACTORS = {1: 0.95, 2: 0.58}


class Hybrid(Scheme):
    """Cell averages and point values, of any order: the fastest route to accuracy.

    `order` is the order in space: by default 6, or 3 with `layout="faces"`, the paper's 2D schemes.
    `bias` moves the stencil that many half cells further upwind. With `safeguards`, finite volumes
    take over at shocks, except on the paper's 2D layout.
    """

    name = "hybrid"
    order: int = None  # type: ignore[assignment]
    layout: str = "tensor"
    bias: int = 0
    safeguards: bool = True

    def __post_init__(self) -> None:
        layout = choose("layout", self.layout, ("tensor", "faces"))
        default = 6 if layout == "tensor" else 3
        order = whole_number("order", default if self.order is None else self.order, 2, ORDER)
        object.__setattr__(self, "layout", layout)
        object.__setattr__(self, "order", order)
        object.__setattr__(self, "bias", whole_number("bias", self.bias, 0, ORDER))
        object.__setattr__(self, "safeguards", truth_value("safeguards", self.safeguards))
        if not self._operator.is_stable:
            stable = " or ".join(str(bias) for bias in range(3) if Operator(order, bias).is_stable)
            raise InputError(f"bias={self.bias} is unstable at order {order}; use bias={stable}")

    def objection(self, model: Model) -> str | None:
        if model.ndim == 2 and self.layout == "faces":
            if self.order not in _FACES_LIMITS or self.bias:
                return "has orders 2 and 3 only, while layout=tensor has more"
            if model.law.has_medium:
                return "takes no parameters that vary in space, while layout=tensor does"
        if model.ndim == 2 and self.order > _HIGHEST_2D_ORDER:
            return f"goes up to order {_HIGHEST_2D_ORDER} in 2D"
        axes = range(model.ndim)
        if model.law.wave_medium and any(model.law.waves(axis) is None for axis in axes):
            return "needs the equation's `waves` where its flux depends on the medium"
        needs_waves = (
            e.axis for e in model.edges if self.ghost_rule(model, e.condition) != Mirror()
        )
        if any(model.law.waves(axis) is None for axis in needs_waves):
            return "needs the equation's `waves` for its boundary conditions"
        return None

    def sites(self, ndim: int) -> Layout:
        return face_layout(self.order) if self._on_faces(ndim) else tensor_layout(ndim)

    def quadrature_points(self) -> int:
        return max(super().quadrature_points(), (self.order + 5) // 4 * 2)

    def tableau(self, model: Model) -> Tableau:
        return _PAPER_TABLEAUX.get(self.order, RK4)

    def cfl_limit(self, model: Model) -> float:
        """From the Fourier symbol. The tensor form keeps the 1D limit for the sum over axes."""
        if self._on_faces(model.ndim):
            return (_BOUNDED_FACES_LIMITS if model.edges else _FACES_LIMITS)[self.order]
        operators = [self._operator, *([INTERFACE_OPERATOR] if model.law.wave_medium else [])]
        limit = min(self.tableau(model).stability_limit(each.spectrum) for each in operators)
        walls = any(isinstance(edge.condition, Wall) for edge in model.edges)
        if walls and self._lopsided_walls(model) and self.order > 3:
            return limit * _LOPSIDED_WALL_FACTORS[model.ndim]
        return limit

    def rates(self, stencil: Stencil) -> BySite:
        return self._form(stencil).rates()

    def samples(self, stencil: Stencil, site: Site) -> Sequence[Sample]:
        return list(self._form(stencil).samples(site))

    def ghost_rule(self, model: Model, condition: Condition) -> GhostRule:
        """Extrapolation turns the interior operator into the biased closures of section 2.5."""
        if isinstance(condition, Wall) and not self._lopsided_walls(model):
            return Mirror()
        # The paper closes order 5 with cubics. Degrees above 5 are unstable.
        return Extrapolate(3 if self.order == 5 else min(self.order - 1, 5))

    def constrain(self, stencil: Stencil, rates: BySite) -> BySite:
        return with_incoming_rates(stencil, rates, walls=self._lopsided_walls(stencil.model))

    def initial_state(self, stencil: Stencil) -> BySite:
        return with_inflow_values(stencil, super().initial_state(stencil))

    def settled_state(self, stencil: Stencil) -> BySite:
        """Integrating the inflow's derivative misses jumps in time, and drifts in a long run."""
        return with_inflow_values(stencil, stencil.state) if self.safeguards else stencil.state

    def ghost_width(self, model: Model) -> int:
        return 2 if self._captures_shocks(model) else 1

    def discretization(self) -> Callable[..., Discretization]:
        def make(scheme: Hybrid, model: Model, *grid: Any, pointwise: bool) -> Discretization:
            kind = Guarded if scheme._captures_shocks(model) else Discretization
            return kind(scheme, model, *grid, pointwise=pointwise)

        return make

    def _captures_shocks(self, model: Model) -> bool:
        return self.safeguards and not self._on_faces(model.ndim) and needs_capturing(model.law)

    @cached_property
    def _operator(self) -> Operator:
        return Operator(self.order, self.bias)

    def _on_faces(self, ndim: int) -> bool:
        return ndim == 2 and self.layout == "faces"

    def _form(self, stencil: Stencil) -> Faces | Tensor:
        return (Faces if self._on_faces(stencil.model.ndim) else Tensor)(stencil, self._operator)

    def _lopsided_walls(self, model: Model) -> bool:
        """With a source such as gravity, the mirror image is no smooth continuation."""
        return model.has_source or model.law.has_medium or self._on_faces(model.ndim)
