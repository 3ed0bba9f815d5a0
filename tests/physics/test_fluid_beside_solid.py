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
