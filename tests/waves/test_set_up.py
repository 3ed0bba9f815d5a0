"""Set-ups of waves that get a warning or a refusal, and their neighbours that get none."""

import warnings
from dataclasses import replace

import numpy as np
import pytest
from mpi4py import MPI

import parhyp as ph
from waves.exact import AT_REST
from waves.layers import MEDIA

SQUARE = [(-16, 16)] * 2
SHOT = ph.Problem(
    MEDIA["solid"], SQUARE, AT_REST, ph.PML(8), 40, source=ph.MomentSource((1, 4), ph.Ricker(0.05))
)
SHEAR = replace(SHOT.source, tensor=(0, 0, 1))


def sea(is_water):
    pairs = zip((1, 1, 1, 1, 0), (2, 8, 3, 8, 2.5), strict=True)
    return ph.Elasticity(*(lambda x, y, p=p: np.where(is_water(x, y), *p) for p in pairs))


def said(problem, scheme="staggered", cells=32, **options):
    with warnings.catch_warnings(record=True, action="always") as caught:
        ph.solve(problem, scheme, cells, **options)
    return MPI.COMM_WORLD.bcast([str(each.message) for each in caught])


def wide_pulse(x, y):
    return AT_REST | dict(u=np.exp(-(x**2 + y**2) / 30))


@pytest.mark.mpi
@pytest.mark.parametrize(
    ("words", "changes"),
    [
        ("source at [1.0, -9.0] lies in", dict(source=ph.PointSource((1, -9), dict(u=1)))),
        ("Absorbing layer", dict(boundary=ph.Absorbing(13, AT_REST))),
        ("no effect", dict(equation=sea(lambda x, y: y > 0), source=SHEAR)),
        ("only 4 cells", dict(boundary=ph.PML(4))),
        ("along=1,", dict(equation=MEDIA["elasticity"], source=None)),
        ("initial data reach", dict(initial=wide_pulse)),
        ("or 1.2 cells", dict(source=ph.MomentSource((0, 0), ph.Ricker(0.2)))),
        ("or 1.2 cells", dict(source=ph.PointSource((0, 0), dict(rho_v=ph.Ricker(0.2))))),
        ("fluid meets solid", dict(equation=sea(lambda x, y: y > 0.3))),
        ("fluid meets solid", dict(equation=sea(lambda x, y: y > 0.3 * x))),
        ("fluid meets solid", dict(equation=sea(lambda x, y: abs(y - 0.2) < 0.1))),
        ("fluid meets solid", dict(equation=sea(lambda x, y: y > np.floor(x / 12)))),
    ],
)
def test_a_doubtful_set_up_gets_one_warning(words, changes):
    [message] = said(replace(SHOT, **changes), t_end=1)
    assert words in message


@pytest.mark.parametrize(
    "changes",
    [
        {},
        dict(equation=MEDIA["elasticity"], boundary=ph.PML(8, along=1), source=None),
        dict(equation=sea(lambda x, y: y > 0)),
        dict(equation=sea(lambda x, y: (abs(x) > 3) | (abs(y) > 2))),
    ],
)
def test_a_sound_one_gets_none(changes):
    assert not said(replace(SHOT, **changes), t_end=1, probes=[(8, 0)])


def test_a_probe_in_the_layer():
    [message] = said(SHOT, t_end=1, probes=[(0, 0), (9, 0)])
    assert "probe at [9.0, 0.0] lies in the PML layer on the right" in message


@pytest.mark.parametrize("scheme", ["staggered", "hybrid"])
def test_a_late_shot_is_not_taken_for_growth(scheme):
    late = ph.MomentSource((1, 4), ph.Ricker(0.05, delay=400))
    assert not said(replace(SHOT, source=late), scheme, t_end=900)


@pytest.mark.mpi
def test_growth_after_a_shot_gets_a_warning():
    shot = ph.PointSource((1, 4), dict(u=ph.Ricker(0.04)))
    problem = replace(SHOT, equation=MEDIA["backward"], boundary=ph.PML(8, along=0), source=shot)
    [message] = said(problem, t_end=1500)
    assert "energy has grown" in message and "`along`" in message


@pytest.mark.parametrize("c12", [np.array([[1, 3.0]]), lambda x, y: 2 + x / 16])
def test_an_impossible_solid_is_refused(c12):
    with pytest.raises(ph.InputError, match="c12² below"):
        ph.solve(replace(SHOT, equation=ph.Elasticity(1, 2, c12, 2, 1)), "staggered", 32)


def test_stiffnesses_may_be_large_integers():
    def run(kind):
        rock = ph.Elasticity(*map(kind, (3 * 10**10, 3 * 10**10, 10**10, 3 * 10**10, 10**10)))
        return ph.solve(replace(SHOT, equation=rock, t_end=60), "staggered", 32).gather("u")

    np.testing.assert_array_equal(run(int), run(float))


@pytest.mark.parametrize("scheme", ["staggered", "hybrid", "muscl"])
def test_a_fluid_has_the_free_surface_of_sound(scheme):
    def odd(x, y):
        stress = np.sin(np.pi * x) * np.sin(2 * np.pi * y)
        return AT_REST | dict(sxx=stress, syy=stress)

    def stress(width, side):
        problem = ph.Problem(ph.Elasticity(1, 1, 1, 1, 0), [(0, width)] * 2, odd, side, 0.4)
        return ph.solve(problem, scheme, 16 * width, dt=0.01).gather("syy")[:16, :16]

    np.testing.assert_allclose(stress(1, ph.FreeSurface()), stress(2, ph.Periodic()), atol=1e-12)


@pytest.mark.parametrize("scheme", ["hybrid", "muscl", "staggered"])
def test_a_sea_over_rock_has_it_too(scheme):
    """A pulse comes back from the surface with the other sign, before it meets the bed."""

    def rising(x, y):
        bell = np.exp(-((y / 4) ** 2))
        return AT_REST | dict(sxx=-bell, syy=-bell, v=bell)

    sides = dict(left=ph.Wall(), right=ph.Wall(), bottom=ph.Wall(), top=ph.FreeSurface())
    problem = ph.Problem(sea(lambda x, y: y > -16), [(0, 8), (-20, 16)], rising, sides, 32)
    solution = ph.solve(problem, scheme, (16, 144))
    exact = np.exp(-((solution.y / 4) ** 2))
    np.testing.assert_allclose(solution.gather("syy")[:, 3], exact, atol=0.03)


@pytest.mark.parametrize("cells", [2, 3])
def test_shallow_water_under_a_free_surface(cells):
    """The reference has the bed beyond the reach of the surface's closure."""
    sides = dict.fromkeys(["left", "right", "bottom"], ph.PML(12, 0)) | dict(top=ph.FreeSurface())
    shot, water = ph.MomentSource((-6, -12), ph.Ricker(0.05)), sea(lambda x, y: y > -cells)
    problem = ph.Problem(water, [(-24, 24), (-36, 0)], AT_REST, sides, 66, source=shot)
    coarse, fine = (
        ph.solve(problem, "staggered", (48, n), dt=0.1, probes={"a": (8, 0)}).series("v@a")[1]
        for n in (36, 144)
    )
    assert abs(coarse - fine).max() < 0.03 * abs(fine).max()


@pytest.mark.filterwarnings("ignore:.*fluid meets solid")
def test_a_shear_stress_that_reaches_the_bed_does_not_push_the_water_for_ever(tmp_path):
    def initial(x, y):
        return AT_REST | dict(sxy=np.exp(-(x**2 + y**2) / 20) * (y <= 0.2 * x))

    problem = ph.Problem(sea(lambda x, y: y > 0.2 * x), SQUARE, initial, ph.Wall(), 600)
    whole = ph.solve(problem, "staggered", 32, times=2, output=tmp_path / "run.h5")
    assert abs(whole.gather("u")).max() < 5**-0.5  # the stress over the shear waves' impedance
    resumed = ph.solve(problem, "staggered", 32, restart=tmp_path / "run.h5", restart_frame=1)
    np.testing.assert_array_equal(resumed.gather("u"), whole.gather("u"))


def test_a_bed_that_cuts_cells_carries_no_waves_of_its_own():
    """A quarter of a cell of rock, left loose in the water, would ring at 4 % of the peak."""
    shot = ph.MomentSource((-20, 12), ph.Ricker(1 / 12))
    bed = sea(lambda x, y: y > 0.25)
    problem = ph.Problem(bed, [(-48, 48), (-24, 36)], AT_REST, ph.PML(12), 160, source=shot)
    with pytest.warns(ph.ParhypWarning, match="fluid meets solid"):
        times, p = ph.solve(problem, "auto", (96, 60), probes={"a": (20, 3)}).series("syy@a")
    assert abs(p[times > 85]).max() < 0.01 * abs(p).max()


@pytest.mark.filterwarnings("ignore:.*fluid meets solid")
@pytest.mark.parametrize("level", [0.25, 0.55, 0.75])
def test_a_source_just_over_such_a_bed_has_its_strength(level):
    def heard(bed):
        shot = ph.MomentSource((0, bed + 0.2), ph.Ricker(1 / 40))
        problem = replace(SHOT, equation=sea(lambda x, y: y > bed), source=shot, t_end=110)
        problem = replace(problem, domain=[(-32, 32)] * 2, boundary=ph.PML(12))
        return ph.solve(problem, "auto", 64, probes={"a": (0, bed + 14)}).series("syy@a")[1]

    assert np.ptp(heard(level)) == pytest.approx(np.ptp(heard(0)), rel=0.03)


def test_an_earlier_solution_keeps_its_scheme_and_a_file_its_layers(tmp_path, capsys):
    earlier = ph.solve(SHOT, "staggered", 32, output=tmp_path / "shot.h5")
    assert not said(replace(SHOT, initial=earlier), "auto", t_start=40, t_end=42)
    assert "auto chose staggered" in capsys.readouterr().err
    [message] = said(replace(SHOT, initial=earlier), "hybrid", t_start=40, t_end=42)
    assert "initial data reach" in message
    with pytest.raises(ph.InputError, match="has a side with a memory, such as a PML"):
        ph.solve(replace(SHOT, boundary=ph.Wall()), "auto", 32, restart=tmp_path / "shot.h5")


def test_waves_at_an_outflow_are_no_upset_balance_at_a_restart(tmp_path):
    problem = replace(SHOT, boundary=ph.Outflow(), t_end=50)
    ph.solve(problem, "staggered", 32, output=tmp_path / "shot.h5")
    assert not said(problem, restart=tmp_path / "shot.h5", t_end=52)


def test_convergence_in_a_medium_that_is_an_array():
    def pulse(x):
        return dict(p=np.exp(-200 * (x - 0.3) ** 2), u=0)

    def error(c):
        problem = ph.Problem(ph.Acoustics(c=c), [(0, 1)], pulse, ph.Wall(), 0.3)
        return ph.converge(problem, "muscl", [20, 40]).levels[0].errors["cells"].l1

    as_function = error(lambda x: np.where(x < 0.5, 1, 2.0))
    assert error(np.array([1, 2.0])) == pytest.approx(as_function, rel=1e-12)
