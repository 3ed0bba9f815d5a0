"""Binding declared passes to a grid's arrays, and running them."""

from collections.abc import Callable, Mapping
from functools import cache, partial

from parhyp.discretization.forcing import Forcing
from parhyp.discretization.passes import (
    Compute,
    Exchange,
    LineSolve,
    Load,
    Pass,
    Passes,
    Refuse,
    Warn,
    When,
)
from parhyp.discretization.sources import Sources
from parhyp.discretization.space import Space
from parhyp.discretization.stencil import Field
from parhyp.discretization.tridiagonal import GridLines, LineSolver
from parhyp.errors import UnsupportedError
from parhyp.grid.distributed import Ghosted
from parhyp.grid.edge_data import EdgeLine
from parhyp.grid.mesh import Array
from parhyp.kernels import Output
from parhyp.parallel import together, warn

Run = Callable[[], bool | None]  # collective; true if it has changed `space.state`


class Executor:
    """Binding and running are collective. Passes run at `space.time`."""

    def __init__(self, space: Space, sources: Sources) -> None:
        self._space = space
        self.forcing = Forcing(space, sources) if sources.forcing else None
        self._lines = cache(lambda axis: GridLines(space.grid, axis))
        self._solver = cache(self._line_solver)

    def bind(
        self,
        passes: Passes,
        state: Array | None = None,
        out: Output | None = None,
        private: Mapping[Field, Ghosted] = {},
    ) -> Run:
        """Passes that read this array as the state, by default `space.state`, which has no ghosts.

        The `private` arrays stand in for those of the same fields.
        """
        space, runs = self._space, []
        for each in passes:
            state = space.state if state is None else state
            runs.append(self._bound(each, state, out, private))
            if isinstance(each, Load):
                state = space.stage.array
            elif isinstance(each, When) or getattr(each, "into", None) == space.stencil.unknowns:
                state = None
        return _in_turn(runs)

    def _bound(
        self, each: Pass, state: Array, out: Output | None, private: Mapping[Field, Ghosted]
    ) -> Run:
        space = self._space
        match each:
            case Compute() if self.forcing and self.forcing.field in each.kernel.inputs:
                bind = partial(self._compute, state=state, out=out, private=private)
                return self.forcing.supplying(each, state, bind)
            case Compute():
                return self._compute(each, state, out, private)
            case Load(boundary):
                stage = space.stage
                return lambda: space.load(stage, space.state, boundary=boundary)
            case Exchange(field):
                return (private.get(field) or space.field(field)).exchange
            case LineSolve(field):
                return self._solver(each, private.get(field) or space.field(field))
            case When(holds, passes):
                bound = cache(lambda: self.bind(passes()))
                return lambda: bound()() if holds(space.arrays) else None
            case Refuse():
                return partial(self._refuse, each)
        return self._warning(each)

    def _compute(
        self, each: Compute, state: Array, out: Output | None, private: Mapping[Field, Ghosted]
    ) -> Run:
        space, inputs, runs = self._space, each.kernel.inputs, list[Run]()
        changes_state = each.into == space.stencil.unknowns
        if each.into:
            field = each.into
            out = (
                space.state
                if changes_state
                else (private.get(field) or space.field(field)).interior
            )
        arrays = {field: ghosted.array for field, ghosted in private.items()}
        call = space.bind(each.kernel, state, out, arrays)

        if supply := space.band and space.band.supplying(inputs, state):
            runs.append(supply)
        if state is space.state and any(isinstance(spec, EdgeLine) for spec in inputs):
            runs.append(lambda: space.refresh_edges(space.state))
        if each.largest:
            largest = space.array(each.largest)
            runs.append(lambda: largest.__setitem__(..., space.largest(call)))
        else:
            runs.append(call)
        if each.delay and space.model.law.is_unsteady:
            runs.insert(0, lambda: space.move_medium(space.time + each.delay * space.dt))
            runs.append(lambda: space.move_medium(space.time))
        return _in_turn([*runs, lambda: True] if changes_state else runs)

    def _line_solver(self, solve: LineSolve, array: Ghosted) -> LineSolver:
        return LineSolver(self._lines(solve.axis), solve.band, array.interior, solve.on_faces)

    def _refuse(self, each: Refuse) -> None:
        with together(self._space.grid.comm):
            if message := each.message(self._space.arrays):
                raise UnsupportedError(message)

    def _warning(self, each: Warn) -> Run:
        space, given = self._space, list[str]()

        def run() -> None:
            if not given and (message := each.message(space.arrays)):
                given.append(message)
                warn(space.grid.comm, message)

        return run


def _in_turn(runs: list[Run]) -> Run:
    def run() -> bool | None:
        changed = None
        for each in runs:
            changed = each() or changed
        return changed

    return runs[0] if len(runs) == 1 else run
