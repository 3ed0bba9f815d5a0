"""The step resolves what sources and boundary data do in time."""

import math
from dataclasses import replace

import numpy as np
import pytest
from mpi4py import MPI

import parhyp as ph
from examples import AlwaysWet

EXPLICIT = ["hybrid", "muscl", "muscl:semi_discrete=true", "fveg", "lax-wendroff", "dual"]
FILM = dict(h=1e-8, u=0)


def basin(source):
    return ph.Problem(ph.ShallowWater(), [(0, 1000)], FILM, ph.Wall(), 3600, source=source)


def rain(course):
    return basin(lambda state, x, t: dict(h=1e-5 * course(t) + 0 * x))


def channel(condition, t_end):
    sides = dict(left=condition, right=ph.Outflow())
    return ph.Problem(ph.ShallowWater(), [(0, 200)], FILM, sides, t_end)


def storm(t):
    return 600 < t < 1200


@pytest.mark.parametrize("scheme", [*EXPLICIT, "compact"])
def test_a_storm_fills_a_dry_basin(scheme):
    assert ph.solve(rain(storm), scheme, 20).gather("h").mean() == pytest.approx(6e-3, rel=0.01)


@pytest.mark.parametrize("scheme", ["hybrid", "muscl"])
@pytest.mark.parametrize(
    ("course", "seconds"),
    [
        (lambda t: 3000 < t < 3005, 5),
        (lambda t: t % 300 < 30, 360),
        (lambda t: math.cos(math.pi * t / 112.5) ** 2, 1800),
        (lambda t: math.exp(-(((t - 2000) / 20) ** 2)), 20 * math.sqrt(math.pi)),
        (lambda t: t > 3590, 10),
    ],
    ids=["short", "switched", "oscillating", "bell", "late"],
)
def test_any_course_of_rain_arrives(scheme, course, seconds):
    depth = ph.solve(rain(course), scheme, 20).gather("h").mean()
    assert depth == pytest.approx(1e-5 * seconds, rel=0.01)


@pytest.mark.parametrize("count", [1, 12])
def test_wells_that_start_late_deliver(count):
    def well(k):
        return ph.PointSource(100 + 50 * k, lambda t: dict(h=np.where(abs(t - 900) < 50, 0.01, 0)))

    depth = ph.solve(basin([well(k) for k in range(count)]), "muscl", 20).gather("h").mean()
    assert depth == pytest.approx(count * 1e-3, rel=0.01)


def test_a_well_and_a_drain_that_cancel_are_seen():
    pair = ph.PointSource(
        np.array([0.25, 0.75]), lambda t: dict(q=np.array([1, -1]) * (0.3 < t < 0.4))
    )
    still = ph.Problem(ph.Advection(0), [(0, 1)], dict(q=0), ph.Periodic(), 1, source=pair)
    assert ph.solve(still, "muscl", 40).gather("q")[:20].sum() / 40 == pytest.approx(0.1, rel=0.01)


def test_a_source_in_one_cell_of_a_still_plane_is_seen():
    def drip(state, x, y, t):
        return dict(q=1.0 * (0.3 < t < 0.4) * (np.maximum(x, y) < 0.01))

    still = ph.Problem(ph.Advection((0, 0)), [(0, 1)] * 2, dict(q=0), ph.Periodic(), 1, source=drip)
    assert ph.solve(still, "fully-discrete", 100).gather("q")[0, 0] == pytest.approx(0.1, rel=0.01)


def test_a_drag_that_is_switched_on_for_a_moment_acts():
    def drag(state, x, t):
        return dict(q=-10.0 * (0.5 < t < 0.55) * state["q"])

    still = ph.Problem(ph.Advection(0), [(0, 1)], dict(q=1), ph.Periodic(), 1, source=drag)
    assert ph.solve(still, "muscl", 8).gather("q") == pytest.approx(math.exp(-0.5), rel=0.01)


@pytest.mark.parametrize("scheme", EXPLICIT)
def test_a_flood_enters_a_dry_channel(scheme):
    def flood(x, t):
        s = np.sin(np.pi * t / 10)
        return dict(h=1e-8 + s * s, u=5 * abs(s))

    depth = ph.solve(channel(ph.Inflow(flood), 10), scheme, 200).gather("h").mean()
    assert depth == pytest.approx(1 / (3 * np.pi), rel=0.01)


@pytest.mark.parametrize(
    "condition", [ph.Inflow(dict(h=1, u=5)), ph.Custom(lambda inside, x, t: dict(h=1, u=5))]
)
def test_the_speed_of_what_enters_limits_the_first_step(condition):
    with ph.Simulation(channel(condition, 10), "lax-wendroff", 200) as simulation:
        simulation.step()
        assert simulation.time == pytest.approx(0.9 / (5 + math.sqrt(9.81)))


@pytest.mark.parametrize("times", [None, 30])
def test_steps_that_resolve_the_data_stay_as_they_are(times):
    def source(state, x, t):
        return dict(q=np.sin(2 * np.pi * (x - t)) + (np.sin(t) ** 2 + np.cos(t) ** 2 - 1))

    problem = ph.Problem(ph.Advection(1), [(0, 1)], dict(q=0), ph.Periodic(), 1, source=source)
    assert ph.solve(problem, "muscl", 27, times=times).steps == 30


def test_a_discharge_enters_a_dry_channel_or_gets_a_warning():
    problem = channel(ph.Prescribed(h_u=lambda x, t: 1.0 * (5 < t < 6)), 10)
    assert 10 * ph.solve(problem, "muscl", 20).gather("h").sum() == pytest.approx(1, rel=0.01)
    with pytest.warns(ph.ParhypWarning, match="cannot reach its values"):
        ph.solve(replace(problem, equation=AlwaysWet()), "muscl", 20)


def test_a_fixed_step_stays_and_warns_if_it_misses_the_data():
    with pytest.warns(ph.ParhypWarning, match="dt = 1800 misses"):
        assert ph.solve(rain(storm), "muscl", 20, dt=1800).steps == 2
    assert ph.solve(rain(storm), "muscl", 20, dt=5).steps == 720


def test_a_restart_takes_the_same_steps(tmp_path):
    problem = basin(lambda state, x, t: dict(h=1e-8 * storm(t) * x - 1e-4 * state["h"]))
    whole = ph.solve(problem, "muscl", 20, times=[900])
    ph.solve(problem, "muscl", 20, t_end=900, output=tmp_path / "a.h5")
    with ph.Simulation(
        problem, "muscl", 20, restart=tmp_path / "a.h5", output=tmp_path / "b.h5"
    ) as run:
        run.step()
        run.stop()
        run.step()
    resumed = ph.solve(problem, "muscl", 20, restart=tmp_path / "b.h5")
    assert resumed.steps == whole.steps
    assert np.array_equal(resumed.gather("h"), whole.gather("h"))


@pytest.mark.mpi
def test_any_ranks_take_the_same_steps():
    problem = basin(lambda state, x, t: dict(h=1e-5 * storm(t) * (x > 800) * (1 + state["h"])))
    shared, alone = (ph.solve(problem, "muscl", 40, comm=c) for c in (None, MPI.COMM_SELF))
    depths = shared.gather("h"), alone.gather("h")
    assert shared.steps == alone.steps
    assert depths[0] is None or np.array_equal(*depths)
