"""-ts_type arkimex: explicit waves, and implicit diffusion and stiff sources."""

import numpy as np
import pytest
from mpi4py import MPI

import parhyp as ph
from diffusion.problems import SQUARE, Heat, becker, skewed
from implicit.setups import options, run

IMEX = "-ts_type arkimex"


@pytest.mark.parametrize(
    ("scheme", "tolerance"),
    [
        ("hybrid", 1e-6),
        ("compact", 1e-6),
        ("muscl:semi_discrete=true", 1.5e-3),
        ("muscl", 1.5e-3),
        ("fully-discrete", 1e-3),
    ],
)
def test_beckers_shock_takes_the_steps_of_its_waves(scheme, tolerance):
    solution, _ = run(becker(), scheme, 200, IMEX)
    assert max(solution.errors(name).l1 for name in ("rho", "rho_u", "E")) < tolerance
    assert solution.steps < 500  # explicit diffusion needs up to 3000


@pytest.mark.parametrize(("scheme", "least"), [("hybrid", 3.5), ("fully-discrete", 1.8)])
def test_the_steps_shrink_with_the_grid_where_nothing_flows(scheme, least):
    def exact(x, t):
        return dict(q=np.exp(-(np.pi**2) * t) * np.cos(np.pi * x))

    problem = ph.Problem(Heat(1), [(0, 1)], lambda x: exact(x, 0), ph.Wall(), 0.2, exact)
    coarse, fine = (run(problem, scheme, n, IMEX)[0] for n in (64, 128))
    assert np.log2(coarse.errors("q").l1 / fine.errors("q").l1) > least
    assert fine.steps < 2.1 * coarse.steps


@pytest.mark.parametrize("scheme", ["hybrid", "muscl"])
def test_multigrid_needs_no_more_iterations_on_a_finer_grid(scheme):
    def hump(x, y):
        return dict(q=np.exp(-50 * ((x - 0.4) ** 2 + (y - 0.5) ** 2)))

    problem, counts = ph.Problem(Heat(1, 1), SQUARE, hump, ph.Prescribed(q=0), 1), []
    for n in (32, 128):
        with options(IMEX), ph.Simulation(problem, scheme, n, dt=0.1 / n) as simulation:
            simulation.step()
            found = simulation.statistics()
        counts.append(found["linear_iterations"] / found["newton_iterations"])
    assert counts[1] < min(counts[0] + 1, 15)


@pytest.mark.parametrize("scheme", ["hybrid", "muscl"])
def test_the_steps_follow_a_diffusivity_that_rises_from_zero(scheme):
    def exact(x, t):
        return dict(q=np.sin(2 * np.pi * x) * np.exp(-0.2 * np.pi**2 * t**3 / 3))

    rising = Heat(lambda x, t: 0.05 * t * t + 0 * x)
    problem = ph.Problem(rising, [(0, 1)], lambda x: exact(x, 0), ph.Periodic(), 1, exact)
    assert run(problem, scheme, 160, IMEX)[0].errors("q").linf < 1e-3


class Relaxing(ph.Equation):
    primitive = "a b"

    def flux(self, a, b):
        return [b, a]

    def source(self, a, b):
        return dict(b=1e4 * (a / 2 - b))


def test_a_stiff_source_is_implicit_and_the_waves_are_not():
    def exact(x, t):
        wave = np.sin(2 * np.pi * (x - t / 2)) * np.exp(-3e-4 * np.pi**2 * t)
        return dict(a=wave, b=wave / 2)

    problem = ph.Problem(Relaxing(), [(0, 1)], lambda x: exact(x, 0), ph.Periodic(), 1, exact)
    solution, found = run(problem, "hybrid", 32, f"{IMEX} -ts_arkimex_type 4")
    assert solution.errors("a").l1 < 2e-6
    assert found["linear_iterations"] < 1.1 * found["newton_iterations"]  # cell by cell


@pytest.mark.parametrize("scheme", ["hybrid", "muscl"])
def test_a_restart_goes_on_to_the_solvers_tolerance(scheme, tmp_path):
    path = tmp_path / "run.h5"
    whole, _ = run(becker(), scheme, 100, IMEX, times=2, output=path)
    resumed, _ = run(becker(), scheme, 100, IMEX, times=2, restart=path, restart_frame=1)
    assert resumed.steps == whole.steps
    assert resumed.gather("rho") == pytest.approx(whole.gather("rho"), abs=1e-8)


@pytest.mark.mpi
@pytest.mark.parametrize("scheme", ["hybrid:order=4", "muscl"])
def test_ranks_agree_to_the_solvers_tolerance(scheme):
    alone, divided = (
        run(skewed("inflow"), scheme, 18, IMEX, comm=comm)[0].gather("q")
        for comm in (MPI.COMM_SELF, MPI.COMM_WORLD)
    )
    assert MPI.COMM_WORLD.bcast(divided is None or abs(alone - divided).max()) < 1e-8
