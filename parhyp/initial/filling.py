"""Setting every unknown from the problem's initial data."""

from collections.abc import Mapping

from parhyp.errors import InputError
from parhyp.grid.cell_data import CellState
from parhyp.grid.mesh import Array
from parhyp.grid.sampling import Sampler
from parhyp.parallel import together
from parhyp.problem import Problem, _contains


def fill_initial_state(sampler: Sampler, problem: Problem, state: Array) -> None:
    """Collective. Fill `state`, an array of the sampler's grid without ghosts."""
    grid, law, initial, domain = sampler.grid, sampler.law, problem.initial, problem.domain
    if hasattr(initial, "gather"):
        earlier = initial._frame.run.mesh.domain
        if not all(_contains(earlier, corner) for corner in zip(*domain, strict=True)):
            raise InputError(f"the initial solution covers {earlier}; give a domain inside that")
        initial, domain = {name: initial.gather(name) for name in law.primitive_names}, earlier
    with together(grid.comm):
        data = CellState(initial, domain, law) if isinstance(initial, Mapping) else initial
        for site in grid.layout:
            sampler.sample_state(sampler.field("initial", data), site, grid.view(state, site))
