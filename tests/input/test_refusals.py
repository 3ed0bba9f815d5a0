"""Input that is masked, complex, malformed or too large."""

import itertools
import sys

import numpy as np
import pytest

import parhyp as ph
from launching import run_captured

STILL = dict(rho=1, u=0, p=1)
OPEN = ph.Outflow()


def solve(equation=None, initial=STILL, boundary=OPEN, scheme="muscl", cells=8, **options):
    parts = {name: options.pop(name) for name in ("exact", "source") if name in options}
    domain = options.pop("domain", [(0, 1)])
    problem = ph.Problem(equation or ph.Euler(), domain, initial, boundary, 0.01, **parts)
    return ph.solve(problem, scheme, cells, **options)


def spoilt(kind, shape):
    """Ones, but for the last entry."""
    values = np.ones(shape, dtype=complex if kind == "complex" else float)
    values.flat[-1] = dict(masked=7, complex=1j, nan=np.nan)[kind]
    return np.ma.masked_equal(values, 7) if kind == "masked" else values


class Unchecked(ph.Equation):
    primitive = "q"
    speed: object

    def flux(self, q):
        return self.speed * q


def with_u(bad):
    return lambda x, *t: {**STILL, "u": bad(x.shape)}


ENTRANCES = {
    "bottom": lambda bad: ph.ShallowWater(bottom=bad(999)),
    "velocity": lambda bad: ph.Advection(bad(2)),
    "mean_flow": lambda bad: ph.Acoustics(mean_flow=bad(2)),
    "given A": lambda bad: ph.LinearSystem(list(bad((2, 2)))),
    "given speed": lambda bad: solve(Unchecked(bad(999)), dict(q=1)),
    "gives speed": lambda bad: solve(Unchecked(lambda x: bad(x.shape)), dict(q=1)),
    "speed": lambda bad: solve(Unchecked(bad(1)[0]), dict(q=1)),
    "initial gives p": lambda bad: solve(initial={**STILL, "p": bad(999)}),
    "initial gives rho": lambda bad: solve(
        initial={**STILL, "v": 0, "rho": list(bad((99, 99)))}, domain=[(0, 1)] * 2
    ),
    "initial gives u": lambda bad: solve(initial=with_u(bad)),
    "exact gives u": lambda bad: solve(exact=with_u(bad)).errors("u"),
    "left gives u": lambda bad: solve(boundary=ph.Inflow(with_u(bad))),
    "right gives u": lambda bad: solve(boundary=dict(left=OPEN, right=ph.Neumann(with_u(bad)))),
    "left gives p": lambda bad: solve(boundary=ph.Custom(lambda w, x, t: {**w, "p": bad(x.shape)})),
    "region": lambda bad: solve(boundary=ph.Where(lambda x: bad(x.shape), ph.Wall(), OPEN)),
    "rho is": lambda bad: solve(boundary=ph.Absorbing(0.2, {**STILL, "rho": bad(1)[0]})),
    "source gives E": lambda bad: solve(source=lambda w, x, t: dict(E=bad(x.shape))),
    "[sS]ource gives": lambda bad: solve(source=ph.PointSource(0.5, lambda t: dict(E=bad(1)[0]))),
    "position": lambda bad: ph.PointSource(bad(2), {}),
    "domain": lambda bad: solve(domain=[bad(2) * [0, 1]]),
    "times": lambda bad: solve(times=bad(2) / 100),
    "probe": lambda bad: solve(probes=bad(2)),
}


@pytest.mark.parametrize("kind", ["masked", "complex", "nan"])
@pytest.mark.parametrize("name", ENTRANCES)
def test_a_bad_entry_is_refused_by_name(name, kind):
    with pytest.raises(ph.InputError, match=name):
        ENTRANCES[name](lambda shape: spoilt(kind, shape))


def test_the_entry_or_position_is_named():
    with pytest.raises(ph.InputError, match=r"bottom as masked at \[2, 4\]"):
        ph.ShallowWater(bottom=spoilt("masked", (3, 5)))
    with pytest.raises(ph.InputError, match=r"u as masked at x = 0\.5"):
        solve(initial=lambda x: {**STILL, "u": np.ma.masked_greater(x, 0.5)})


@pytest.mark.parametrize("dt", [0.002, None])
def test_a_source_that_turns_nan_later_is_named(dt):
    with pytest.raises(ph.SolverError, match="check the source"):
        solve(source=lambda w, x, t: dict(E=np.where(t > 0.005, np.nan, 0)), dt=dt)
    with pytest.raises(ph.SolverError, match="check the source"):
        solve(source=lambda w, x, t: dict(E=np.sqrt(0.005 - t)), dt=dt)


def test_a_mask_that_hides_nothing_is_fine():
    depth = np.ma.masked_less([2.0, 2.0], 0)
    lake = solve(ph.ShallowWater(bottom=-depth), dict(h=depth, u=0))
    assert lake.gather("h").tolist() == [2] * 8


def test_a_parameter_may_be_an_array_without_axes():
    pulse = dict(p=[0, 1, 0], u=0)
    ours, plain = (solve(ph.Acoustics(c=c), pulse).gather("p") for c in (np.array(2.0), 2))
    assert np.array_equal(ours, plain)


class Long(ph.Equation):
    primitive = "q"

    def flux(self, q):
        return sum(q / (k + 2) for k in range(10**6))


@pytest.mark.parametrize(
    ("message", "options"),
    [
        (r"Where.*a function of \(x\)", dict(boundary=ph.Where(lambda x, y: x > 0, OPEN, OPEN))),
        (r"a function of \(t\)", dict(source=ph.PointSource(0.5, lambda: {}))),
        ("rows differ", dict(initial={**STILL, "rho": [[1, 2], [3]]})),
        ("rows differ", dict(domain=[(0, 1), (0,)])),
        ("cells is", dict(cells=np.array(20))),
        ("probes is", dict(probes=np.array(0.5))),
        ("times is", dict(times=np.array(2))),
        ("totals is", dict(totals=np.ones(2))),
        ("give it once", dict(initial={**STILL, "Rho": 3})),
        ("give it once", dict(initial={**STILL, "Rho": [3, 4]})),
        ("give it once", dict(boundary=dict(left=OPEN, right=OPEN, Left=ph.Wall()))),
        ("give it once", dict(boundary=ph.Absorbing(0.2, {**STILL, "P": 2}))),
        ("give it once", dict(source=lambda w, x, t: dict(E=1, e=2))),
        ("give it once", dict(scheme="hybrid:order=4,Order=6")),
        ("two probes", dict(probes={1: 0.2, "1": 0.4})),
        ("t_start is", dict(t_start=1)),
        ("from 0.005", dict(t_start=0.005, times=[0.001])),
        ("at most 100", dict(scheme="hybrid:order=101")),
        ("at most 100", dict(scheme="fully-discrete:order=101")),
        ("at most 1,000", dict(scheme="compact:filter_passes=1001")),
        ("at most 1,000,000", dict(times=10**9)),
        ("more than 1,000,001", dict(times=range(10**9))),
        ("more than 100,000", dict(probes=itertools.repeat(0.5))),
        ("30,000 operations", dict(equation=Long(), initial=dict(q=1))),
        ("steps of 1e-300", dict(dt=1e-300)),
        ("steps of", dict(cfl=1e-12)),
        ("steps of", dict(t_end=1e300)),
        ("steps of", dict(t_end=1e9)),
        ("t_end is", dict(t_end=10**400)),
    ],
)
def test_malformed_or_oversized_input_is_refused(message, options):
    with pytest.raises(ph.InputError, match=message):
        solve(**options)


def test_a_layer_needs_a_dict():
    with pytest.raises(ph.InputError, match="give a dict"):
        ph.Absorbing(0.2, 3)


def test_an_endless_run_leaves_the_output_alone(tmp_path):
    (path := tmp_path / "run.h5").write_text("precious")
    with pytest.raises(ph.InputError, match="steps of"):
        solve(dt=1e-300, output=path, overwrite=True)
    assert path.read_text() == "precious"


def test_a_far_end_is_fine_for_a_run_that_stops_otherwise():
    assert solve(t_end=1e300, callback=lambda simulation: simulation.stop()).steps == 1
    assert "wall-time" in solve(t_end=1e300, wall_time=1e-6).stopped
    problem = ph.Problem(ph.Euler(), [(0, 1)], STILL, OPEN, 1e300)
    with ph.Simulation(problem, "muscl", 8) as simulation:
        simulation.step()
        simulation.ts.setMaxSteps(3)
        assert simulation.run().steps == 3


def test_waves_that_slow_down_may_go_far():
    decayed = solve(ph.Burgers(), dict(q=[1, -1]), ph.Periodic(), cells=200, t_end=1e9)
    assert decayed.steps > 1000
    assert abs(decayed.gather("q")).max() == pytest.approx(0.5 / 1e9, rel=0.05)


STARVED = """
import resource, sys
import parhyp as ph
from mpi4py import MPI
problem = ph.Problem(ph.Advection(1), [(0, 1)] * 2, dict(q=[[0, 1]]), ph.Periodic(), 1e-3)
ph.solve(problem, "muscl:semi_discrete=true", 8)
if str(MPI.COMM_WORLD.rank) in sys.argv[1]:
    used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
    resource.setrlimit(resource.RLIMIT_AS, (used + 2**25,) * 2)
ph.solve(problem, "muscl:semi_discrete=true", int(sys.argv[2]))
"""


@pytest.mark.skipif(sys.platform != "linux", reason="it reads /proc")
@pytest.mark.parametrize(
    ("ranks", "arguments"),
    [(1, "0 300 -ts_type beuler -pc_type lu"), (2, "01 3000"), (2, "1 3000")],
)
def test_running_out_of_memory_gives_one_line(ranks, arguments):
    done = run_captured(sys.executable, "-c", STARVED, *arguments.split(), ranks=ranks)
    lines = [line for line in done.stderr.splitlines() if "MPI_Abort" not in line]
    assert done.returncode != 0
    assert lines == ["parhyp: error: out of memory; use fewer cells, or more memory or machines"]
