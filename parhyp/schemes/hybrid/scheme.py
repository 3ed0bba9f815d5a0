"""The options of the hybrid scheme, and the choices that follow from them."""

from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from parhyp.boundaries import Edge, Imposes, Wall
from parhyp.boundaries.conductor import TiedWall
from parhyp.discretization import matched_layers, open_sea
from parhyp.discretization.closures import (
    held_at_windows,
    symmetric_on_mirrors,
    with_incoming_rates,
    with_incoming_values,
    with_symmetric_changes,
    without_incoming_rates,
)
from parhyp.discretization.curved_walls import is_free_surface, straightened, tightened
from parhyp.discretization.diffusion.central import Central
from parhyp.discretization.diffusion.mapped import MappedCentral
from parhyp.discretization.passes import Compute, Passes, Warn, correction
from parhyp.discretization.plan import Plan
from parhyp.discretization.scheme import Scheme
from parhyp.discretization.sources import Sources
from parhyp.discretization.stencil import BySite, Stencil
from parhyp.equations import Point, Term
from parhyp.equations.energy import form_in_medium
from parhyp.errors import InputError, choose, truth_value, whole_number
from parhyp.finite_volume.resonance import resonance_warning
from parhyp.formulas import Formula
from parhyp.grid.ghosts import Extrapolate, GhostRule, Outer
from parhyp.grid.layout import Layout, Site, tensor_layout
from parhyp.grid.mesh import Mesh
from parhyp.grid.polynomials import half_cell_places, slope_weights
from parhyp.grid.quadrature import GAUSS_POINTS
from parhyp.limits import ORDER
from parhyp.problem import Model
from parhyp.schemes.hybrid.faces import Faces, face_layout
from parhyp.schemes.hybrid.mapped import MappedTensor
from parhyp.schemes.hybrid.operator import Operator
from parhyp.schemes.hybrid.rough_maps import roughness
from parhyp.schemes.hybrid.safeguards import with_shock_capturing
from parhyp.schemes.hybrid.tensor import Tensor
from parhyp.tableaux import RK4, RK5, SSPRK2, SSPRK3, Tableau

_PAPER_TABLEAUX = {2: SSPRK2, 3: SSPRK3, 4: RK4, 5: RK5}  # Table 2
_FACES_LIMITS = {2: 0.92, 3: 0.306}  # (3.8), lowered for flow nearly along the grid, and (3.11)
_HIGHEST_2D_ORDER = 8
_HIGHEST_RADIAL_ORDER = 6  # beyond it, short waves grow slowly near the axis
# Some closures have faster modes than the interior. These come from the eigenvalues of small grids.
_BOUNDED_FACES_LIMITS = {2: 0.56, 3: 0.29}
_AXIS_FACTOR = 0.72
_LOPSIDED_WALL_FACTORS = {1: 0.95, 2: 0.58}


class Hybrid(Scheme):
    """Cell averages and point values, of any order: the fastest route to accuracy.

    `order` is the order in space: by default 6, or 3 with `layout="faces"`, the paper's 2D schemes.
    `bias` moves the stencil that many half cells further upwind. With `safeguards`, finite volumes
    take over at shocks, except on the paper's 2D layout.
    """

    name = "hybrid"
    has_pml = has_diffusion = has_products = has_symmetry = has_geometry = True
    order: int = None  # type: ignore[assignment]
    layout: str = "tensor"
    bias: int = 0
    safeguards: bool = True

    def __post_init__(self) -> None:
        self._check(choose, "layout", ("tensor", "faces"))
        if self.order is None:
            object.__setattr__(self, "order", 6 if self.layout == "tensor" else 3)
        self._check(whole_number, "order", 2, ORDER)
        self._check(whole_number, "bias", 0, ORDER)
        self._check(truth_value, "safeguards")
        if not self._operator.is_stable:
            stable = " or ".join(str(k) for k in range(3) if Operator(self.order, k).is_stable)
            raise InputError(
                f"bias={self.bias} is unstable at order {self.order}; use bias={stable}"
            )

    def objection(self, model: Model) -> str | None:
        if model.ndim == 2 and self.layout == "faces":
            if model.matched_layers:
                return "has no PML, while layout=tensor does"
            if self.order not in _FACES_LIMITS or self.bias:
                return "has orders 2 and 3 only, while layout=tensor has more"
            if model.law.diffusion or model.law.has_state_products or model.law.cleans:
                return "takes no diffusion or non-conservative product, while layout=tensor does"
            if model.mapping or model.obstacles:
                return "takes no Mapped domain or obstacles, while layout=tensor does"
            if model.power:
                return "takes no symmetry, while layout=tensor does"
            if model.law.fields:
                return "takes no parameters that vary in space, while layout=tensor does"
            if any(e.imposes is Imposes.IMAGE and e.condition != Wall() for e in model.edges):
                return "is unstable in corners of other mirrors than walls, unlike layout=tensor"
        if model.obstacles and not self.safeguards:
            return "needs its safeguards beside obstacles"
        if model.mapping and model.law.diffusion and self.order == 2:
            return "takes diffusion on a Mapped domain from order 3"
        if model.power and Term.NONCONSERVATIVE in model.terms:
            return "takes no bottom together with a symmetry"
        if model.power and self.order > _HIGHEST_RADIAL_ORDER:
            return f"goes up to order {_HIGHEST_RADIAL_ORDER} with a symmetry"
        if model.ndim == 2 and self.order > _HIGHEST_2D_ORDER:
            return f"goes up to order {_HIGHEST_2D_ORDER} in 2D"
        return None

    def objection_to_grid(self, mesh: Mesh) -> str | None:
        fault, remedy = roughness(mesh), "smooth the map, or use fully-discrete or muscl"
        return fault and f"is unstable on this map, where {fault}; {remedy}"

    def sites(self, ndim: int) -> Layout:
        return face_layout(self.order) if self._on_faces(ndim) else tensor_layout(ndim)

    def storage(self, model: Model) -> Layout:
        return matched_layers.with_memory_sites(model, self.sites(model.ndim))

    def tableau(self, model: Model) -> Tableau:
        if self.order == 2 and form_in_medium(model.law):
            return SSPRK3  # two stages would amplify the waves that a rough medium hardly damps
        return _PAPER_TABLEAUX.get(self.order, RK4)

    def cfl_limit(self, model: Model) -> float:
        """From the Fourier symbol. The tensor form keeps the 1D limit for the sum over axes."""
        if self._on_faces(model.ndim):
            return (_BOUNDED_FACES_LIMITS if model.edges else _FACES_LIMITS)[self.order]
        limit = self.tableau(model).stability_limit(self._operator.spectrum)
        limit *= _AXIS_FACTOR if model.power and self.order == 2 else 1
        if not self._one_sided_reflectors(model):
            return limit
        limit *= _LOPSIDED_WALL_FACTORS[model.ndim] if self.order > 3 else 1
        if model.is_relaxed:
            # A stiff drag holds the velocities, so a wall's node decays alone, by its own weight.
            places = half_cell_places(range(self._closure_degree(model) + 1), from_node=True)
            decay = np.array(slope_weights(places, 0.0)[:1], complex)
            return min(limit, self.tableau(model).stability_limit(decay))
        return limit

    def frequency(self, stencil: Stencil, point: Point) -> Formula:
        """A PML moves the spectrum to the left."""
        if not (model := stencil.model).matched_layers:
            return super().frequency(stencil, point)
        room = self.tableau(model).stability_limit(np.array([-1 + 0j])) / self.cfl_limit(model)
        return super().frequency(stencil, point) + matched_layers.FASTEST_DECAY.read()[0] / room

    def rates(self, stencil: Stencil) -> BySite:
        return self._form(stencil).rates()

    def plan(self, stencil: Stencil) -> Plan:
        model, state, form = stencil.model, stencil.state, self._form(stencil)
        # Spread to the scheme's own order, a point source would cause most of the error.
        sources = Sources(stencil, form.samples, order=self.order + 4 if self.order > 3 else 4)
        lopsided = self._lopsided_walls(model)
        rates = unbounded = matched_layers.damped(stencil, sources.added_to(self.rates(stencil)))
        if isinstance(form, Tensor) and form.rough:
            rates = form.rough.at_sides(rates)
        incoming = partial(with_incoming_rates, stencil, mirrors=lopsided)
        rates = tightened(stencil, straightened(stencil, incoming, rates))
        rates = open_sea.held_at_nodes(stencil, rates, sources)
        rates = held_at_windows(stencil, rates, sources)  # last, or shear grows in a corner
        symmetric = bool(sources.terms and not lopsided) or any(e.regions for e in model.edges)
        symmetric = symmetric and not model.turning  # as it would undo what `tightened` adds
        if symmetric:
            rates = with_symmetric_changes(stencil, rates)
        if model.matched_layers and isinstance(form, Tensor):
            rates = matched_layers.with_memory_rates(stencil, rates, form.rates_by_axis, unbounded)
        is_rough = form.zone.covers if isinstance(form, Tensor) else lambda site: False
        imposed = partial(with_incoming_values, stencil, is_rough=is_rough)
        start = straightened(stencil, lambda x: imposed(symmetric_on_mirrors(stencil, x)), state)
        start = matched_layers.with_first_memories(stencil, start)
        # Reset inflow nodes to their data. Integrating the derivative alone would miss jumps,
        # and would let diffusion grow in a corner.
        resets = self.safeguards or model.law.diffusion
        reset = straightened(stencil, imposed, state, is_free_surface) if resets else state
        left = partial(without_incoming_rates, stencil, mirrors=lopsided, symmetric=symmetric)
        plan = Plan(
            Compute(stencil.packed(rates)),
            sources,
            start=correction(stencil, start),
            after_step=correction(stencil, reset),
            setup=[
                *self._mixed_side_warning(model),
                *matched_layers.growth_warning(stencil),
                *(form.setup() if isinstance(form, Tensor) else ()),
            ],
            step_cut=partial(self._step_cut, form),
            retries=self.safeguards,
            ghost_rule=partial(self._ghost_rule, model),
            diffusion=self._diffusion(form),
            closed=partial(straightened, stencil, left),
            quadrature_points=max(GAUSS_POINTS, (self.order + 5) // 4 * 2),
        )
        if self.safeguards and isinstance(form, Tensor):
            return with_shock_capturing(plan, form, rates, self.order, self.frequency)
        setup, check = resonance_warning(stencil, "hybrid:safeguards=false")
        return replace(plan, setup=[*plan.setup, *setup], before_step=check)

    def _diffusion(self, form: Faces | Tensor) -> Central | None:
        """At order 2 the two-point operator serves, as it must for the stress in rings."""
        model = form.stencil.model
        is_needed = model.law.diffusion and self.order > 2 and not model.ring_stress
        kind = MappedCentral if form.stencil.model.mapping else Central
        return kind(form, self.order) if is_needed and isinstance(form, Tensor) else None

    def _step_cut(self, form: Faces | Tensor, site: Site) -> Formula:
        if isinstance(form, Faces):
            return 1
        # Only the energy-stable operator is as fast at a wall as elsewhere.
        model, tableau = form.stencil.model, self.tableau(form.stencil.model)
        inner = tableau.stability_limit(self._operator.spectrum)
        return form.step_cut(self.cfl_limit(model) if form.rough else inner, tableau, site)

    def _ghost_rule(self, model: Model, edge: Edge) -> GhostRule:
        """Extrapolation turns the interior operator into the biased closures of section 2.5."""
        if self._is_mirrored(model, edge):
            return Outer()
        # Between sides that reflect, it is unstable if there are few cells to damp the waves.
        degree = self._closure_degree(model)
        fewest = 8 if model.ndim == 2 and degree == 5 else 4
        return Extrapolate(degree, stable_from=fewest * edge.reflects)

    def _closure_degree(self, model: Model) -> int:
        """The paper closes order 5 with cubics. Degrees above 5 are unstable, and 5 on a map."""
        return 3 if self.order == 5 else min(self.order - 1, 4 if model.mapping else 5)

    def _mixed_side_warning(self, model: Model) -> Passes:
        walls = {edge.side for edge in model.edges if edge.condition == Wall()}
        mixed = [e.side for e in model.edges if e.side in walls and e.reflects_softly(model.law)]
        if self.order <= 5 or model.ndim == 1 or not mixed:
            return ()
        words = (
            f"the {mixed[0]} side is partly a wall and partly free, where hybrid of order "
            f"{self.order} slowly amplifies waves that stay in the domain; order=5 does not"
        )
        return [Warn(lambda values: words)]

    def _one_sided_reflectors(self, model: Model) -> list[Edge]:
        return [e for e in model.edges if e.reflects and not self._is_mirrored(model, e)]

    def _is_mirrored(self, model: Model, edge: Edge) -> bool:
        """Behind a PML no accuracy is needed, and a one-sided closure would be unstable."""
        is_image = edge.imposes is Imposes.IMAGE and not self._lopsided_walls(model)
        return is_image or edge.radius == 0 or edge in model.matched_layers

    @cached_property
    def _operator(self) -> Operator:
        return Operator(self.order, self.bias)

    def _on_faces(self, ndim: int) -> bool:
        return ndim == 2 and self.layout == "faces"

    def _form(self, stencil: Stencil) -> Faces | Tensor:
        if self._on_faces((model := stencil.model).ndim):
            return Faces(stencil, self._operator)
        edges = self._one_sided_reflectors(model) if model.ndim == 2 and self.order > 6 else []
        return (MappedTensor if model.mapping else Tensor)(stencil, self._operator, edges)

    def _lopsided_walls(self, model: Model) -> bool:
        """With gravity or friction, say, the mirror image is no smooth continuation."""
        spread = Term.SOURCE in model.law.terms or model.source_functions  # points have images
        sticks = model.law.diffusion or any(edge.condition == TiedWall() for edge in model.edges)
        is_uneven = (
            model.power or model.mapping or spread or sticks or model.is_relaxed or model.law.fields
        )
        return bool(is_uneven) or self._on_faces(model.ndim)
