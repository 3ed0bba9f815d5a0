"""The perfectly matched layer."""

from dataclasses import replace

import numpy as np
import pytest

import parhyp as ph
from waves.exact import AT_REST, Lamb
from waves.layers import MEDIA, echo, remains

QUIET = ph.Problem(ph.Acoustics(), [(0, 1)] * 2, dict(p=0, u=0, v=0), ph.PML(0.2), 1)


def solve(scheme="hybrid", **changes):
    return ph.solve(replace(QUIET, **changes), scheme, 16)


@pytest.mark.parametrize(
    ("words", "attempt"),
    [
        ("muscl.* has no PML; use .*hybrid", lambda: solve("muscl")),
        ("neither Acoustics nor.*use Absorbing", lambda: solve(equation=ph.Euler())),
        ("mean flow.*use Absorbing", lambda: solve(equation=ph.Acoustics(mean_flow=(0, 0.1)))),
        ("varies in time", lambda: solve(equation=ph.Acoustics(c=lambda x, y, t: 1 + t))),
        ("not a number of cells", lambda: solve(boundary=ph.PML(12))),
        ("width of PML", lambda: ph.PML(0)),
        ("share from 0 to 1", lambda: ph.PML(0.2, along=2)),
        ("layout=tensor does", lambda: solve("hybrid:layout=faces")),
        ("whole side", lambda: ph.Where(lambda x, y: x > 0, ph.PML(0.2), ph.Wall())),
    ],
)
def test_what_it_cannot_do_is_refused(words, attempt):
    with pytest.raises(ph.InputError, match=words):
        attempt()


@pytest.mark.parametrize("medium", ["sound", "orthotropic"])
def test_twelve_cells_return_next_to_nothing(medium):
    assert echo("hybrid", MEDIA[medium], dt=0.25) < 1e-4


@pytest.mark.parametrize("along", [None, 0])
@pytest.mark.filterwarnings("ignore::parhyp.ParhypWarning")
def test_backward_waves_grow_only_without_damping_along_the_layer(along):
    *_, last = remains("hybrid", MEDIA["backward"], 800, layer=ph.PML(12, along))
    assert last < 0.3 if along is None else last > 100


def test_static_stresses_do_not_grow_where_the_layer_begins():
    """Without a shift of the frequency they grow a hundredfold in this time."""
    noise = np.random.default_rng(0).normal(size=(20, 20))
    problem = ph.Problem(MEDIA["solid"], [(0, 20)] * 2, AT_REST | dict(u=noise), ph.PML(8), 2500)
    _, speeds = ph.solve(problem, "hybrid", 20, extrema=True).series("u.max")
    _, early, _, late = (part.max() for part in np.array_split(speeds, 4))
    assert late < early < 1e-2
    with pytest.warns(ph.ParhypWarning, match="has 4 cells"):
        ph.Simulation(problem, "hybrid", 10)


def test_lambs_problem_needs_only_a_small_domain():
    lamb = Lamb(0.5)
    assert lamb.error(ph.solve(lamb.problem(), "hybrid", (72, 32), probes=lamb.receivers)) < 1e-3


def test_its_memory_is_hidden_but_carried_on(tmp_path):
    problem = replace(QUIET, initial=lambda x, y: dict(p=np.sin(7 * x * y), u=0, v=0), t_end=0.5)
    whole = ph.solve(problem, "hybrid", 16, times=2, output=tmp_path / "run.h5")
    middle = ph.load(tmp_path / "run.h5", 1)
    assert (
        middle.variables == ph.solve(replace(problem, boundary=ph.Wall()), "hybrid", 16).variables
    )
    assert "PML" not in repr(middle)
    with pytest.raises(ph.InputError) as caught:
        middle.gather("p", at="edges")
    assert "PML" not in str(caught.value)
    onward = replace(problem, initial=middle)
    same, finer = (ph.solve(onward, "hybrid", n, t_start=0.25).gather("p") for n in (16, 32))
    np.testing.assert_allclose(same, whole.gather("p"), rtol=0, atol=1e-13)
    assert abs(finer.reshape(16, 2, 16, 2).mean((1, 3)) - same)[6:10, 6:10].max() < 0.02


def test_a_long_run_with_damping_along_the_layer_gets_a_warning():
    rest = dict.fromkeys(MEDIA["backward"].variables(), 0)
    problem = ph.Problem(MEDIA["backward"], [(0, 32)] * 2, rest, ph.PML(12), 1e4)
    with pytest.warns(ph.ParhypWarning, match="use staggered"):
        ph.Simulation(problem, "hybrid", 32).close()
