"""Wetting and drying, against the exact solutions in Delestre et al. (2013)."""

from dataclasses import replace

import numpy as np
import pytest
from mpi4py import MPI

import parhyp as ph
from examples import app
from water.basins import SCHEMES, G, bowl, every_scheme, lake, reef, relative_error, thacker

pytestmark = pytest.mark.filterwarnings("error::parhyp.ParhypWarning")


def dam(film, t_end, **options):
    def initial(x):
        return dict(h=np.where(x < 0, 6, film), u=0)

    return ph.Problem(ph.ShallowWater(**options), [(-1000, 1000)], initial, ph.Outflow(), t_end)


@pytest.mark.parametrize("film", [0, 1e-8])
@pytest.mark.parametrize("scheme", [*SCHEMES, "muscl:semi_discrete=true"])
def test_ritter(scheme, film):
    end, c = ph.solve(dam(film, 40), scheme, 200), np.sqrt(6 * G)
    assert relative_error(end, np.clip(2 * c - end.x / 40, 0, 3 * c) ** 2 / (9 * G)) < 5e-3
    assert end.gather("h").min() >= 0
    assert end.gather("h").mean() == pytest.approx(3 + film / 2, rel=1e-14)
    assert abs(end.gather("u")).max() < 2 * c


@every_scheme
def test_friction_at_a_dry_front_keeps_the_step_of_the_waves(scheme):
    smooth, rough = (ph.solve(dam(0, 40, manning=n), scheme, 200) for n in (0, 0.03))
    fronts = [end.x[end.gather("h") > 0.01].max() for end in (smooth, rough)]
    assert 200 < fronts[1] < 0.6 * fronts[0]
    assert rough.steps < smooth.steps


@pytest.mark.parametrize("scheme", SCHEMES[:2])
def test_thacker(scheme):
    with ph.Simulation(thacker(3), scheme, 100) as simulation:
        start, end = simulation.solution.gather("h"), simulation.run()
        assert relative_error(end, start) < 0.03
        assert end.steps <= 900
        assert end.gather("h").min() == 0
        assert end.gather("h").sum() == pytest.approx(start.sum(), rel=1e-14)


def test_thacker_with_hybrid():
    with ph.Simulation(thacker(3), "hybrid", 100) as simulation:
        start, end = simulation.solution.gather("h"), simulation.run()
        assert relative_error(end, start) < 0.03
        assert end.gather("h").min() >= 0
        assert end.gather("h").sum() == pytest.approx(start.sum(), rel=1e-14)


@every_scheme
def test_synolakis_run_up(scheme):
    height, toe = 0.0185, 19.85

    def wave(x):
        phase = np.sqrt(0.75 * height) * (x - toe) - np.arccosh(np.sqrt(20))
        return dict(eta=height / np.cosh(phase) ** 2, u=-height / np.cosh(phase) ** 2)

    water = ph.ShallowWater(1, lambda x: np.maximum(-x / toe, -1))
    beach = ph.Problem(water, [(-5, 80)], wave, dict(left=ph.Wall(), right=ph.Outflow()), 70)
    run_up = np.nanmax(ph.solve(beach, scheme, 850, maps=True).gather("max_eta"))
    assert run_up == pytest.approx(2.831 * np.sqrt(toe) * height**1.25, rel=0.05)


def test_hybrid_keeps_its_order_away_from_a_shore():
    def pulse(x, t=0):
        eta = 1e-7 * np.exp(-4 * (x + 2 + t) ** 2)
        return dict(eta=eta, u=-eta)

    def errors(bottom):
        water = ph.ShallowWater(1, bottom)
        problem = ph.Problem(water, [(-8, 4)], pulse, ph.Wall(), 2, exact=pulse)
        return [ph.solve(problem, "hybrid", n, cfl=0.1).errors("h").linf for n in (48, 96, 192)]

    with_shore = errors(lambda x: np.maximum(x - 3, -1))
    assert with_shore == pytest.approx(errors(-1), rel=0.01)
    assert with_shore[0] / with_shore[2] > 4**4.5


@every_scheme
def test_a_dye_keeps_its_bounds_and_its_mass_at_a_shore(scheme):
    def initial(x, y):
        return dict(eta=0.1 * (x - 2) - 0.025, u=0, v=0, c=0.2 + 0.5 * (y > 2))

    water = ph.WithTracers(ph.ShallowWater(bottom=bowl, manning=0.01), "c")
    with ph.Simulation(ph.Problem(water, [(0, 4)] * 2, initial, ph.Wall(), 3), scheme, 24) as run:
        mass, end = run.solution.gather("h_c").sum(), run.run()
        assert abs(end.gather("c")[end.gather("h") > 1e-12] - 0.45).max() < 0.25 + 1e-9
        assert end.gather("h_c").sum() == pytest.approx(mass, rel=1e-13)


SINKS = {
    "steady": lambda w, x, t: dict(h=-1e-4),
    "while wet": lambda w, x, t: dict(h=np.where(w["h"] > 0, -1e-4, 0)),
    "ever less": lambda w, x, t: dict(h=-np.minimum(1e-4, 10 * w["h"])),
    "with its momentum": lambda w, x, t: dict(h=-1e-4, h_u=-1e-4 * w["u"]),
}


@pytest.mark.parametrize("scheme", SCHEMES[:2])
def test_a_stiff_linear_drag_makes_a_front_seep(scheme):
    """The depth then diffuses by g h / rate, from Barenblatt's (1952) mound."""

    def mound(x, t=0):
        age = (1 + t / 100) ** (1 / 3)
        return dict(h=np.maximum(1 - x * x / (3 * G * age**2), 0) / age, u=0)

    def drag(w, x, t):
        return dict(h_u=-200 * w["h"] * w["u"])

    problem = ph.Problem(ph.ShallowWater(), [(-10, 10)], mound, ph.Wall(), 100, source=drag)
    ends = (ph.solve(problem, scheme, cells) for cells in (50, 100))
    coarse, fine = (relative_error(end, mound(end.x, 100)["h"]) for end in ends)
    assert fine < min(coarse / 4, 0.01)


@every_scheme
def test_a_sink_speeds_up_no_sheet_without_end(scheme):
    sheet = ph.Problem(ph.ShallowWater(), [(0, 10)], dict(h=1e-3, u=0.1), ph.Periodic(), 20)
    end = ph.solve(replace(sheet, source=SINKS["steady"]), scheme, 20, maps=True)
    assert end.gather("h").max() < 1e-9
    assert end.gather("max_speed").max() < 1


@pytest.mark.parametrize("sink", SINKS)
@every_scheme
def test_a_sink_stops_where_the_ground_is_dry(scheme, sink):
    def initial(x):
        return dict(h=np.where(x < 5, 1e-3, 0), u=0)

    problem = ph.Problem(ph.ShallowWater(), [(0, 10)], initial, ph.Wall(), 20)
    depth = ph.solve(replace(problem, source=SINKS[sink]), scheme, 20).gather("h")
    assert 0 <= depth.min() <= depth.max() < 1e-9


@every_scheme
def test_a_front_along_a_wall_keeps_the_step_of_its_waves(scheme):
    def column(x, y):
        return dict(h=1.0 * (np.hypot(x, y) < 0.4), u=0, v=0)

    sides = dict(left=ph.Wall(), bottom=ph.Wall(), right=ph.Outflow(), top=ph.Outflow())
    problem = ph.Problem(ph.ShallowWater(G), [(0, 1)] * 2, column, sides, 0.1)
    solution = ph.solve(problem, scheme, 25, wall_time=60)
    cells_crossed = 25 * 0.1 * 2 * np.sqrt(G)  # by Ritter's front
    assert solution.time == 0.1
    assert solution.steps < 4 * cells_crossed


@pytest.mark.parametrize("scheme", ["dual", "compact", "hybrid:safeguards=false"])
def test_other_schemes_refuse_dry_land(scheme):
    with pytest.raises(ph.InputError, match="needs water everywhere"):
        ph.solve(dam(0, 1), scheme, 20)


def test_the_tsunami_crosses_the_shelf_at_the_speed_of_long_waves():
    script = app("tsunami")
    problem = replace(script.tsunami(script.made_up_terrain()), t_end=220)
    times, level = ph.solve(problem, "muscl", (150, 90), probes=script.GAUGES).series("eta@shelf")
    assert times[level.argmax()] == pytest.approx(3000 / np.sqrt(G * 40), rel=0.12)


@pytest.mark.mpi(min_size=2)
@every_scheme
def test_a_flood_has_the_same_bits_on_any_ranks(scheme):
    def wave(x, y, t):
        return dict(eta=0.3 + 0.2 * np.sin(3 * t), u=0.2, v=0)

    sides = dict(left=ph.Inflow(wave), right=ph.Outflow(), top=ph.Wall())
    sides["bottom"] = ph.Prescribed(eta=0.1)
    problem = lake(reef, dict(eta=0, u=0, v=0), sides, 0.5, manning=0.03)
    alone, shared = (ph.solve(problem, scheme, 20, comm=c) for c in (MPI.COMM_SELF, MPI.COMM_WORLD))
    for name in "h", "h_u", "h_v":
        np.testing.assert_array_equal(alone.gather(name), shared.gather(name))
