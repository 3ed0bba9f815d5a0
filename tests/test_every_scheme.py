"""What every scheme owes every equation that it accepts."""

import numpy as np
import pytest
from mpi4py import MPI

import parhyp as ph
from examples import EQUATIONS, calm_state, ripples
from parhyp.problem import Model
from parhyp.schemes.registry import SCHEMES, as_scheme

VARIANTS = [*SCHEMES, "hybrid:layout=faces"]


def unit_problem(equation, ndim, initial, boundary, t_end=0.05, **more):
    return ph.Problem(equation, [(0, 1)] * ndim, initial, boundary, t_end, **more)


def accepted(problems):
    """(scheme, problem) for each pair that the scheme does not object to."""
    models = {name: Model(problem) for name, problem in problems.items()}
    return [
        pytest.param(scheme, model.problem, id=f"{scheme}-{name}")
        for scheme in VARIANTS
        for name, model in models.items()
        if as_scheme(scheme).objection(model) is None and (model.ndim == 2 or scheme in SCHEMES)
    ]


def mixed_sides(equation, ndim, state):
    wall = (
        ph.Wall()
        if Model(unit_problem(equation, ndim, state, ph.Outflow())).law.mirror_signs(
            0, equation.mirrored(0)
        )
        else None
    )
    sides = dict(left=ph.Inflow(state), right=wall or ph.Outflow())
    zero = dict.fromkeys(equation.variables(), 0)
    return sides if ndim == 1 else sides | dict(bottom=ph.Neumann(zero), top=ph.Outflow())


def steady(equation, ndim):
    state = calm_state(equation) | ({"u": 0} if "u" in equation.variables() else {})
    state |= {"sxy": 0} if "sxy" in state else {}
    return unit_problem(equation, ndim, state, mixed_sides(equation, ndim, state))


PERIODIC = {
    f"{name}-{ndim}d": unit_problem(equation, ndim, ripples(equation), ph.Periodic())
    for name, equation in EQUATIONS.items()
    for ndim in (1, 2)
}
STEADY = {
    f"{name}-{ndim}d": steady(EQUATIONS[name], ndim)
    for name in ("advection", "acoustics", "euler")
    for ndim in (1, 2)
}


@pytest.mark.parametrize(("scheme", "problem"), accepted(PERIODIC))
def test_conserves_and_agrees_with_the_sixth_order_scheme(scheme, problem):
    cells = (48, 40)[: problem.ndim]
    with ph.Simulation(problem, scheme, cells) as simulation:
        start, before = simulation.solution, simulation.totals()
        solution = simulation.run()
        assert simulation.totals() == pytest.approx(before, abs=1e-14)
    reference = ph.solve(problem, ph.Hybrid(safeguards=False), cells)
    name = solution.variables[0]
    change = abs(reference.gather(name) - start.gather(name)).mean()
    assert abs(solution.gather(name) - reference.gather(name)).mean() < 0.05 * change


@pytest.mark.parametrize(("scheme", "problem"), accepted(STEADY))
def test_keeps_a_uniform_state_at_every_kind_of_side(scheme, problem):
    solution = ph.solve(problem, scheme, (16, 12)[: problem.ndim])
    for name in Model(problem).law.primitive_names:
        np.testing.assert_allclose(solution.gather(name), problem.initial[name], rtol=0, atol=1e-13)


def decay(state, *position_and_time):
    return {name: -2 * value for name, value in state.items()}


DECAYING = {
    f"{ndim}d": unit_problem(
        ph.Acoustics(), ndim, dict(p=1, u=0.5, v=0), ph.Periodic(), 0.3, source=decay
    )
    for ndim in (1, 2)
}


@pytest.mark.parametrize(("scheme", "problem"), accepted(DECAYING))
def test_integrates_a_source(scheme, problem):
    np.testing.assert_allclose(ph.solve(problem, scheme, 24).gather("p"), np.exp(-0.6), rtol=1e-3)


def driven(equation, ndim):
    def inflow(*position_and_time):
        *position, t = position_and_time
        return ripples(equation)(*(x - t for x in position))

    sides = mixed_sides(equation, ndim, calm_state(equation)) | dict(left=ph.Inflow(inflow))
    return unit_problem(equation, ndim, ripples(equation), sides, t_end=0.04)


DIVIDED = {
    "euler-periodic": PERIODIC["euler-2d"],
    "euler-sides": driven(ph.Euler(), 2),
    "euler-1d": driven(ph.Euler(), 1),
    "acoustics-sides": driven(ph.Acoustics(), 2),
}


@pytest.mark.mpi(min_size=2)
@pytest.mark.parametrize(("scheme", "problem"), accepted(DIVIDED))
def test_same_bits_on_any_number_of_ranks(scheme, problem):
    cells = (31, 17)[: problem.ndim]
    divided, whole = (
        ph.solve(problem, scheme, cells, comm=comm) for comm in (MPI.COMM_WORLD, MPI.COMM_SELF)
    )
    assert divided.steps == whole.steps
    for site in as_scheme(scheme).sites(problem.ndim):
        for name in whole.variables:
            ours, theirs = (solution.gather(name, at=site.name) for solution in (divided, whole))
            # Compact's solves run across ranks, and agree to round-off.
            np.testing.assert_allclose(
                ours, theirs, rtol=0, atol=1e-9 if scheme == "compact" else 0
            )


@pytest.mark.parametrize("scheme", SCHEMES)
def test_the_spelling_reads_back(scheme):
    assert as_scheme(as_scheme(scheme.upper()).spelling) == SCHEMES[scheme]()
