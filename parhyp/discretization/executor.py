"""A scheme on a grid: its formulas compiled and bound to arrays."""

import math
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING

from mpi4py import MPI

from parhyp.discretization.forcing import Forcing, sampling_kernel
from parhyp.discretization.sources import source_rates
from parhyp.discretization.space import Space, kernel_for
from parhyp.discretization.stencil import BySite, Stencil
from parhyp.discretization.survey import Survey
from parhyp.grid.distributed import Grid
from parhyp.grid.ghosts import Extrapolate
from parhyp.grid.mesh import Array, Mesh
from parhyp.grid.partition import check_size, divide
from parhyp.grid.sampling import Sampler
from parhyp.initial import fill_initial_state
from parhyp.kernels import Call, Kernel, Output
from parhyp.parallel import together
from parhyp.petsc import PETSc
from parhyp.problem import Model

if TYPE_CHECKING:
    from parhyp.discretization.scheme import Scheme

RESIDUAL = PETSc.Log.Event("Residual")


class Discretization:
    """What a time stepper calls. Creating one is collective.

    A scheme that needs several kernels, solves or exchanges overrides some of these methods.
    """

    courant_cap = math.inf  # a step that ends above this Courant number is taken again, shorter
    troubled = False  # whether safeguards make this step's residual differ from `rates`
    loaded = False  # whether `begin_step` and `mend_step` leave the state in `space.ghosted`

    def __init__(
        self, scheme: "Scheme", model: Model, mesh: Mesh, comm: MPI.Intracomm, *, pointwise: bool
    ) -> None:
        self.scheme, self.model = scheme, model
        self.tableau = scheme.tableau(model)
        self.stencil = stencil = Stencil(model, scheme.sites(model.ndim))

        samples = {
            site: scheme.samples(stencil, site) for site in stencil.layout if model.has_source
        }
        sources = source_rates(stencil, samples)
        if self.tableau is None:
            self._residual = self.kernel(sources) if _acts(sources) else None
            self._update = self.kernel(scheme.advance(stencil))
        else:
            rates = {
                name: rate + sources.get(name, 0) for name, rate in scheme.rates(stencil).items()
            }
            self.rates = scheme.constrain(stencil, rates)
            self._residual = self._update = self.kernel(self.rates)
        sampling = sampling_kernel(stencil, samples) if model.source_functions else None
        reach = max(kernel.reach for kernel in (self._residual, self._update, sampling) if kernel)

        self.space = space = self._make_space(
            mesh, comm, max(reach, scheme.ghost_width(model)), pointwise
        )
        with together(comm):
            self.forcing = (
                Forcing(space, samples, sampling) if sampling or model.point_sources else None
            )
            self.survey = Survey(space, scheme.frequency)
            self._settle = self._in_place(scheme.settled_state(stencil))
            if self.tableau is None:
                self._advance = space.bind(self._update, space.state)
                self._apply_source = self._source_stepper() if self._residual else None

    def kernel(self, values: BySite) -> Kernel:
        """A kernel that writes an array like the state."""
        return kernel_for(self.stencil, self.stencil.packed(values), fuse=self.scheme.fuse)

    def initialise(self) -> None:
        """Collective. Set the state from the problem's initial data."""
        space = self.space
        fill_initial_state(space.sampler, self.model.problem, space.state)
        with together(space.grid.comm):
            if adjust := self._in_place(self.scheme.initial_state(self.stencil)):
                space.refresh_edges(0.0)
                adjust(*space.scalars(0.0))
        self.survey.check_equation()

    def residual_into(self, out: Output) -> Callable[[float], None]:
        """A function of time that writes the rates of `space.ghosted`, once complete, into `out`.

        It may be collective. For a one-step scheme these are the sources' rates alone.
        """
        assert self._residual is not None
        return self.residual_of(self._residual, out)

    def residual_of(self, kernel: Kernel, out: Output, **arrays: Array) -> Callable[[float], None]:
        """The same for any kernel of rates, which may also read these arrays."""
        space, forcing = self.space, self.forcing
        if forcing:
            arrays["forcing"] = forcing.array
        call = space.bind(kernel, out, rows=None, **arrays)

        def residual(time: float) -> None:
            RESIDUAL.begin()
            if forcing:
                space.guarded(forcing.update, time)
            call(*space.scalars(time))
            RESIDUAL.end()

        return residual

    def advance(self, time: float) -> None:
        """Collective. One step of a one-step scheme, with sources split off after Strang."""
        space, half = self.space, self.space.dt / 2
        if self._apply_source:
            self._apply_source(time, half)
        space.load(time, space.state)
        RESIDUAL.begin()
        self._advance(*space.scalars(time))
        RESIDUAL.end()
        if self._apply_source:
            self._apply_source(time + half, half)

    def begin_step(self, time: float, dt: float) -> None:
        """Collective. What precedes every whole step."""

    def mend_step(self, time: float, frequency: float, undo: Callable[[], None]) -> bool:
        """Collective. Given a step's survey: whether it was undone, to be taken again as long."""
        return False

    def finish_step(self, time: float) -> bool:
        """Collective. What follows every whole step. Returns whether it changed the state."""
        if self._settle:
            self.space.refresh_edges(time)
            self._settle(*self.space.scalars(time))
        return self._settle is not None

    def derived(self, state: Array) -> tuple[Mapping[str, Array], Callable[[], None]]:
        """Collective. Arrays that `rates` reads and that follow linearly from this ghosted state.

        They come by name, with the collective call that brings them up to date.
        """
        return {}, lambda: None

    def mass(self, values: BySite) -> BySite | None:
        """M times the values, if the Jacobian is dense but M times it couples neighbours only."""
        return None

    def _make_space(self, mesh: Mesh, comm: MPI.Intracomm, width: int, pointwise: bool) -> Space:
        scheme, model, layout = self.scheme, self.model, self.stencil.layout
        rules = [(edge, scheme.ghost_rule(model, edge.condition)) for edge in model.edges]
        # Extrapolation finds its data among a rank's own cells and ghosts.
        per_cell = 2 if len(layout) > 1 else 1
        span = max(
            (rule.degree // per_cell + 1 for _, rule in rules if isinstance(rule, Extrapolate)),
            default=0,
        )
        width = max(width, -(-span // 2))
        shares = divide(mesh, comm.size, width, span)
        copies = 3
        check_size(mesh, comm, model.law.size * len(layout), width, copies)
        grid = Grid(mesh, layout, model.law.size, width, shares, comm)
        try:
            return Space(
                self.stencil, Sampler(grid, model.law, pointwise, scheme.quadrature_points()), rules
            )
        except Exception:
            grid.close()
            raise

    def _in_place(self, values: BySite) -> Call | None:
        """A call that sets the state to these pointwise formulas, unless they are the state."""
        state = self.stencil.state
        if all(
            new is old for name in state for new, old in zip(values[name], state[name], strict=True)
        ):
            return None
        return self.space.bind(self.kernel(values), self.space.state, state=self.space.state)

    def _source_stepper(self) -> Callable[[float, float], None]:
        space, rate = self.space, self.space.grid.zeros()
        residual = self.residual_into(rate)

        def midpoint_step(time: float, dt: float) -> None:
            space.load(time, space.state)
            residual(time)
            rate[...] *= dt / 2
            space.ghosted.interior += rate
            space.complete(time + dt / 2)
            residual(time + dt / 2)
            rate[...] *= dt
            space.state += rate

        return midpoint_step


def _acts(sources: BySite) -> bool:
    return any(rate.value != 0 for rates in sources.values() for rate in rates)
