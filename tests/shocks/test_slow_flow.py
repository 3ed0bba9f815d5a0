"""MUSCL on a gas that flows far slower than sound."""

from dataclasses import replace

import numpy as np
import pytest

import parhyp as ph

FORMS = pytest.mark.parametrize("scheme", ["muscl", "muscl:semi_discrete=true"])
BOX = [(-0.5, 0.5)] * 2


def gresho(mach, t_end):
    """A steady vortex, whose mean of u² + v² is 4π/75."""

    def vortex(x, y):
        r = np.hypot(x, y) + 1e-30
        spin = np.clip(2 / r - 5, 0, 5)
        ring = 12.5 * r * r + 4 - 20 * r + 4 * np.log(5 * r)
        p = np.where(r < 0.2, 12.5 * r * r, np.where(r < 0.4, ring, 4 * np.log(2) - 2))
        return dict(rho=1, u=-spin * y, v=spin * x, p=p + 1 / (1.4 * mach**2))

    return ph.Problem(ph.Euler(), BOX, vortex, ph.Wall(), t_end)


def energy(solution):
    return np.mean(solution.gather("rho") * (solution.gather("u") ** 2 + solution.gather("v") ** 2))


@FORMS
def test_the_damping_of_a_vortex_does_not_grow_as_the_mach_number_falls(scheme):
    kept = [energy(ph.solve(gresho(mach, 0.5), scheme, 24)) for mach in (0.1, 0.005)]
    assert 0.95 < kept[0] / (4 * np.pi / 75) < 1
    assert kept[1] == pytest.approx(kept[0], rel=0.003)


CALM = dict(rho=1, p=1 / (1.4 * 0.01**2))
UNCORRECTED = {
    "source": dict(source=lambda state, x, y, t: dict(rho_u=-1e-3 * state["u"])),
    "gravity": dict(equation=ph.Euler(gravity=(0, -1e-3))),
    "absorbing": dict(boundary=ph.Absorbing(0.08, towards=CALM)),
}


@pytest.mark.parametrize("changes", UNCORRECTED.values(), ids=UNCORRECTED)
def test_where_the_correction_is_off_a_damped_vortex_gets_a_warning(changes):
    problem = replace(gresho(0.01, 0.2), **changes)
    with pytest.warns(ph.ParhypWarning, match="damps the eddies of this slow flow"):
        assert energy(ph.solve(problem, "muscl", 24)) < 0.9 * 4 * np.pi / 75


@pytest.mark.filterwarnings("error")
def test_an_atmosphere_at_rest_gets_none():
    def air(x, y):
        return dict(rho=np.exp(-y - x / 2), u=0, v=0, p=np.exp(-y - x / 2))

    problem = ph.Problem(ph.Euler(gravity=(-0.5, -1)), BOX, air, ph.Wall(), 15)
    assert ph.solve(problem, "muscl", 16).steps > 256


@FORMS
@pytest.mark.parametrize(("stream", "contrast"), [(0, 1000), (0.15, 1), (0.02, 30)])
def test_noise_does_not_grow(scheme, stream, contrast):
    random = np.random.default_rng(0)
    rho = contrast ** random.random((12, 12))
    u, v = 1e-7 * random.normal(size=(2, 12, 12))
    problem = ph.Problem(ph.Euler(), BOX, dict(rho=rho, u=stream + u, v=v, p=1), ph.Periodic(), 60)
    last = ph.solve(problem, scheme, 12)
    left = last.gather("rho") * ((last.gather("u") - stream) ** 2 + last.gather("v") ** 2)
    assert left.mean() < np.mean(rho * (u**2 + v**2))


@FORMS
def test_a_slow_vortex_keeps_its_symmetry_and_restarts_to_the_bit(scheme, tmp_path):
    problem, options = gresho(0.1, 0.1), dict(times=2, sampling="point")
    whole = ph.solve(problem, scheme, 16, output=tmp_path / "run.h5", **options)
    np.testing.assert_array_equal(whole.gather("p"), np.rot90(whole.gather("p")))
    resumed = ph.solve(problem, scheme, 16, restart=tmp_path / "run.h5", restart_frame=1, **options)
    np.testing.assert_array_equal(resumed.gather("u"), whole.gather("u"))
