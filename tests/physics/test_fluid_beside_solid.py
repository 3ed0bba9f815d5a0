"""`Elasticity` without shear stiffness, anywhere or everywhere."""

import numpy as np
import pytest

import parhyp as ph


def layer(water, rock):
    return lambda x, y: np.where(y > 0, water, rock)


def sea_floor(initial, t_end=0.0):
    modulus = layer(2.25, 12.5)
    medium = ph.Elasticity(layer(1, 2), modulus, layer(2.25, 4.5), modulus, layer(0, 4))
    sides = dict(left=ph.Periodic(), right=ph.Periodic(), bottom=ph.Outflow(), top=ph.Outflow())
    return ph.Problem(medium, [(0, 0.04), (-1, 1)], initial, sides, t_end)


def test_stresses_come_back_from_the_strains():
    def initial(x, y):
        return dict(sxx=-1, syy=layer(-1, -2)(x, y), sxy=layer(0, 0.3)(x, y), u=1, v=0)

    start = ph.solve(sea_floor(initial), "muscl", (4, 8))
    for name, value in initial(*np.meshgrid(start.x, start.y)).items():
        assert start.gather(name) == pytest.approx(value + np.zeros((8, 4)), abs=1e-14)
    assert start.gather("exx")[-1] == pytest.approx(-1 / 4.5)


@pytest.mark.parametrize(
    "stress", [dict(sxx=1, syy=0, sxy=0), dict(sxx=1, syy=1, sxy=np.ones((2, 1)))]
)
def test_a_fluid_takes_no_other_stress_than_a_pressure(stress):
    with pytest.raises(ph.InputError, match="no pure pressure"):
        ph.solve(sea_floor(dict(u=0, v=0, **stress)), "muscl", (4, 8))


def test_a_negative_shear_modulus_is_refused():
    with pytest.raises(ph.InputError, match="0 or more"):
        ph.Elasticity(1, 2, 1, 2, -1)
    medium, rest = ph.Elasticity(1, 2, 1, 2, lambda x: -x), dict(sxx=0, syy=0, sxy=0, u=0, v=0)
    with pytest.raises(ph.InputError, match="0 or more"):
        ph.solve(ph.Problem(medium, [(0, 1)], rest, ph.Wall(), 0), "muscl", 8)


def test_a_uniform_fluid_carries_sound():
    def exact(x, t=0):
        wave = np.sin(2 * np.pi * (x - 2 * t))
        return dict(sxx=wave, syy=wave, sxy=0, u=-wave / 2, v=0)

    problem = ph.Problem(ph.Elasticity(1, 4, 4, 4, 0), [(0, 1)], exact, ph.Periodic(), 0.3, exact)
    assert ph.solve(problem, "muscl", 64).errors("sxx").l1 < 2e-3


def pulse(x, y):
    stress = np.exp(-(((y - 0.4) / 0.08) ** 2)) * (y > 0)
    return dict(sxx=stress, syy=stress, sxy=0, u=0, v=stress / 1.5)


@pytest.mark.parametrize("scheme", ["muscl", "hybrid"])
def test_the_sea_floor_reflects_by_the_impedances(scheme):
    end = ph.solve(sea_floor(pulse, 0.5), scheme, (4, 400))
    assert end.gather("syy")[end.y > 0].max() == pytest.approx(3.5 / 6.5, abs=0.01)


@pytest.mark.parametrize("scheme", ["muscl", "hybrid"])
def test_water_slips_over_rock(scheme):
    def current(x, y):
        return dict(sxx=-1, syy=-1, sxy=0, u=layer(1, 0)(x, y), v=0)

    end = ph.solve(sea_floor(current, 0.05), scheme, (4, 40))
    assert abs(end.gather("u")[end.y > 0] - 1).max() < 1e-12
    # The rock takes up what Hybrid's node on the sea floor holds at first: an eighth of a cell's.
    assert abs(end.gather("rho_u")[end.y < 0, 0].sum()) < (0.2 if scheme == "hybrid" else 1e-12)


def test_lax_wendroff_refuses_it():
    with pytest.raises(ph.UnsupportedError, match="Staggered"):
        ph.solve(sea_floor(pulse), "lax-wendroff", (4, 8))
