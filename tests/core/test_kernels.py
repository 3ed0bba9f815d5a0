import platform
import sys
from functools import partial

import numpy as np
import pytest

import parhyp as ph
from parhyp import formulas as f
from parhyp.cache import cached
from parhyp.kernels import GridInput, Kernel, Updates, machine
from parhyp.kernels.gathering import Gathering
from parhyp.kernels.loops import Fetch, Store, plan_loops
from parhyp.kernels.schedule import Schedule

from .test_formulas import FUNCTIONS


def run(formulas, array, margin):
    shape = (array.shape[0] - 2 * margin, array.shape[1] - 2 * margin)
    rimmed = np.full((shape[0] + 2, shape[1] + 2, len(formulas)), -7.0)
    Kernel(formulas).bind(shape, {GridInput("q", array.shape[2]): array}, rimmed)()
    inside = rimmed[1:-1, 1:-1].copy()
    rimmed[1:-1, 1:-1] = -7
    assert (rimmed == -7).all(), "the kernel wrote outside its window"
    return inside


@pytest.mark.parametrize("function", FUNCTIONS.values(), ids=FUNCTIONS)
def test_operations_agree_with_numpy(function):
    array = np.random.default_rng(2).uniform(0.2, 2, (3, 13, 2))
    result = run([function(*GridInput("q", 2).read())], array, 0)
    np.testing.assert_allclose(result[..., 0], function(array[..., 0], array[..., 1]), rtol=1e-12)


def test_the_inverse_cube_root_is_exact_to_rounding_for_any_number():
    spread = 10 ** np.random.default_rng(0).uniform(-322, 308, 5000)
    x = np.array([*spread, 0, np.inf, -1, np.nan, 5e-324])
    result = run([GridInput("q", 1).read()[0] ** (-1 / 3)], x[None, :, None], 0).ravel()
    with np.errstate(divide="ignore"):
        np.testing.assert_allclose(result, np.where(x < 0, np.nan, 1 / np.cbrt(x)), rtol=1e-15)


@pytest.mark.parametrize("seed", range(12))
def test_random_stencils_agree_with_numpy(seed):
    """Any nest of shifts, with any number of channels, on rows shorter or longer than a strip."""
    rng = np.random.default_rng(seed)
    channels, nx, margin = rng.choice([1, 2, 3, 4, 5, 12, 16]), rng.choice([1, 7, 8, 9, 1100]), 6
    array = rng.uniform(0.5, 1.5, (4 + 2 * margin, nx + 2 * margin, channels))
    pool = list(zip(GridInput("q", int(channels)).read(), np.moveaxis(array, 2, 0), strict=True))
    for _ in range(6):
        (a, a_value), (b, b_value), (c, c_value) = (
            pool[k] for k in rng.integers(len(pool), size=3)
        )
        axis, step = int(rng.integers(2)), int(rng.choice([-1, 1]))
        formula = f.sqrt(a * b).shift(axis, step) + f.rarely(c > 1.3, b / a, c)
        expected = np.roll(np.sqrt(a_value * b_value), -step, 1 - axis) + np.where(
            c_value > 1.3, b_value / a_value, c_value
        )
        pool += [(formula, expected)] * 3
    formulas, values = zip(*pool[-3 * channels :: 3], strict=True)
    expected = np.stack(values, axis=-1)[margin:-margin, margin:-margin]
    np.testing.assert_allclose(run(formulas, array, margin), expected, rtol=1e-13)


@pytest.mark.parametrize("nx", [5, 1024, 1025, 2100])
@pytest.mark.parametrize("offsets", [(-1, 1), (-11, 2), (-2, -1), (0, 0)])
def test_an_update_may_overwrite_the_input(nx, offsets):
    """Also where one strip of columns ends and the next begins."""
    rng, margin = np.random.default_rng(nx), 11
    array, total = rng.random((4 + 2 * margin, nx + 2 * margin, 3)), rng.random((4, nx, 3))
    inside, base = array[margin:-margin, margin:-margin], rng.random(total.shape)
    q = GridInput("q", 3).read()
    formulas = (q * q).shift(0, offsets[0]).shift(1, -1) + q.shift(1, offsets[1]).shift(0, -1)
    slope = run(formulas, array, margin)
    expected = [base + 0.5 * slope, total - 2 * slope]
    updates = Updates([inside, total], [base, total], np.array([0.5, -2]))
    Kernel(formulas).bind(total.shape[:2], {GridInput("q", array.shape[2]): array}, updates)()
    np.testing.assert_array_equal([inside, total], expected)


def test_a_value_of_a_rare_branch_may_be_kept_by_a_later_sweep():
    def formula(q, shift, rarely):
        root = np.sqrt(q)
        first = shift(rarely(q > 1, root, q))
        return shift(first * root) + root

    array = np.random.default_rng(3).uniform(0.5, 1.5, (7, 13, 1))
    [q] = GridInput("q", 1).read()
    result = run([formula(q, lambda a: a.shift(1, 1), f.rarely)], array, 2)
    expected = formula(array, lambda a: np.roll(a, -1, axis=0), np.where)
    np.testing.assert_allclose(result, expected[2:-2, 2:-2], rtol=1e-15)


def test_a_shift_of_over_a_thousand_rows():
    q, array, out = GridInput("q", 1), np.arange(2210.0).reshape(-1, 1, 1), np.zeros((10, 1, 1))
    Kernel(q.read().shift(1, -1100) + q.read()).bind((10, 1), {q: array}, out)()
    np.testing.assert_array_equal(out, array[:10] + array[1100:1110])


def test_the_loop_form_of_a_flux_difference():
    [q] = GridInput("q", 1).read()
    flux = q * q
    nest = plan_loops(Schedule([flux.shift(1, 1) - flux.shift(1, -1)]), GridInput("", 1), lanes=4)
    unpacking, fluxes, last = nest.sweeps
    assert [sweep.lead for sweep in nest.sweeps] == [1, 1, 0]
    assert fluxes.margin == ((0, -1), (0, 1))
    assert [type(statement) for statement in fluxes.body] == [Fetch, type(q), Store]
    ring = fluxes.body[-1].slot.ring
    assert ring.rows == 3
    assert [load.slot for load in last.body[:2]] == [(ring, 0, 1), (ring, 0, -1)]
    assert unpacking.unpacked == [GridInput("q", 1)]


def test_a_scheme_that_shifts_along_y_is_refused_in_1d():
    class Sideways(ph.Scheme):
        def cfl_limit(self, model):
            return 1.0

        def rates(self, stencil):
            q = stencil.state["cells"]
            return {"cells": q.shift(1, -1) - q}

    problem = ph.Problem(ph.Burgers(), [(0, 1)], dict(q=1), ph.Periodic(), 0.1)
    with pytest.raises(ph.InputError, match=r"along axis 1 .* the problem is 1D"):
        ph.solve(problem, Sideways(), 8)


def test_maximum_sees_the_window_alone():
    array = np.full((5, 13, 1), 9.0)
    array[1:-1, 1:-1, 0] = np.arange(33).reshape(3, 11) / 8
    call = Kernel([], GridInput("q", 1).read()).bind(
        (3, 11), {GridInput("q", array.shape[2]): array}
    )
    assert call.maxima().tolist() == [4.0]


def test_an_array_without_enough_ghosts_is_refused():
    kernel = Kernel(GridInput("q", 1).read().shift(0, 2))
    with pytest.raises(ValueError, match="does not fit"):
        kernel.bind((1, 4), {GridInput("q", 1): np.zeros((1, 6, 1))}, np.zeros((1, 4, 1)))


@pytest.mark.skipif(platform.machine() != "x86_64", reason="reads x86 mnemonics")
def test_arithmetic_is_vectorised():
    a, b = GridInput("q", 2).read()
    listing = Kernel([f.sqrt(a / b.shift(1, 1))]).listing()
    assert "sqrtpd" in listing
    assert "sqrtsd" not in listing


SCATTERED = """
import ctypes, mmap
import numpy as np
from parhyp.kernels import GridInput, Kernel

libc = ctypes.CDLL(None)
libc.mmap.restype = ctypes.c_void_p

def reserve(size):
    return libc.mmap(None, ctypes.c_size_t(size), 0, mmap.MAP_PRIVATE | mmap.MAP_ANON, -1, None)

q = GridInput("q", 1)
values, out = np.linspace(0, 1, 11).reshape(1, 11, 1), np.zeros((1, 11, 1))
Kernel(q.read()).bind((1, 11), {q: values}, out)

# The next mappings of one page will lie 5 GiB apart.
gap, holes = 5 * 2**30, 16
start = reserve(gap * holes)
for k in range(1, holes):
    assert libc.munmap(ctypes.c_void_p(start + k * gap), ctypes.c_size_t(mmap.PAGESIZE)) == 0
while not start < reserve(mmap.PAGESIZE) < start + gap * holes:
    pass

Kernel(np.exp(1.5 * q.read())).bind((1, 11), {q: values}, out)()
np.testing.assert_allclose(out, np.exp(1.5 * values), rtol=1e-14)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="relies on how Linux places mappings")
def test_a_kernel_runs_when_large_arrays_have_scattered_the_free_memory(launch):
    """This one reads constants, and calls memcpy and the maths library."""
    result = launch(sys.executable, "-c", SCATTERED)
    assert result.returncode == 0, result.stderr


class TestCache:
    @pytest.fixture(autouse=True)
    def folder(self, tmp_path, monkeypatch):
        monkeypatch.setenv("PARHYP_CACHE", str(tmp_path / "cache"))
        return tmp_path / "cache"

    def test_serves_what_was_filed(self):
        assert cached("key", lambda: b"first") == b"first"
        assert cached("key", lambda: b"second") == b"first"

    def test_replaces_a_damaged_file(self, folder):
        cached("key", lambda: b"first")
        (folder / "key").write_bytes((folder / "key").read_bytes()[:-1])
        assert cached("key", lambda: b"second") == b"second"

    def test_works_when_it_cannot_be_written(self, folder):
        folder.write_text("a file is in the way, even for root")
        assert cached("key", lambda: b"first") == b"first"

    def test_other_target_options_get_other_code(self, folder, monkeypatch):
        monkeypatch.setattr(machine, "_loaded", {})
        q, array, options = GridInput("q", 1), np.zeros((1, 1, 1)), machine._options()
        for level in (1, 2):
            monkeypatch.setattr(machine, "_options", partial(dict, options, opt=level))
            Kernel(q.read()).bind((1, 1), {q: array}, array)
        assert len(list(folder.iterdir())) == 2

    def test_many_ranks_start_cold_and_an_edit_is_never_stale(self, launch, tmp_path, folder):
        script = (
            "import parhyp as ph\n"
            "class Drift(ph.Equation):\n"
            "    primitive = 'q'\n"
            "    def flux(self, q): return [SPEED * q]\n"
            "ramp = lambda x, t=0: dict(q=x - SPEED * t)\n"
            "problem = ph.Problem(Drift(), [(0, 1)], ramp, ph.Inflow(ramp), 0.1, exact=ramp)\n"
            "assert ph.solve(problem, ph.Hybrid(3), 16).errors('q').linf < 1e-10\n"
        )
        for speed, ranks in (("1.0", 4), ("-2.0", 1)):
            (tmp_path / "drift.py").write_text(script.replace("SPEED", speed))
            result = launch(sys.executable, "drift.py", ranks=ranks)
            assert result.returncode == 0, result.stderr
        assert {path.suffix for path in folder.iterdir()} == {""}, "a draft was left behind"


@pytest.mark.parametrize("terms", [1, 2, 7])
def test_a_gathering_reads_all_its_sources_before_it_writes(terms):
    rng = np.random.default_rng(terms)
    array, targets = rng.uniform(size=(3, 5, 2)), rng.permutation(30)[:20]
    sources, weights = rng.integers(30, size=(terms, 20)), rng.uniform(size=(terms, 20))
    expected, x = array.copy(), array.take(sources)
    expected.put(targets, sum((x[1:] - x[0]) * weights[1:], x[0]) if terms > 1 else x * weights)
    gathering = Gathering(targets, sources, weights)
    gathering(array)
    np.testing.assert_array_equal(array, expected)
    with pytest.raises(ValueError, match="has no entry"):
        gathering(array[:1])
