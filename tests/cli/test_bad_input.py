"""Bad input gets one line with the value and the remedy, once, and a status that is not zero."""

import re
import sys

import pytest
from mpi4py import MPI

import parhyp as ph
from parhyp.grid import partition

WORLD = MPI.COMM_WORLD
CASE = """\
import numpy as np
import parhyp as ph

def initial(x):
    return dict({initial})

problem = ph.Problem(ph.Euler(), [(0, 1)], initial, {boundary}, 0.1, source={source})

if __name__ == "__main__":
    ph.solve(problem, "muscl", {cells}, output="case.h5")
"""
SOUND = dict(initial="rho=1, u=0, p=1", boundary="ph.Outflow()", source=None, cells=40)
NEGATIVE = dict(initial="rho=np.where(x > 0.9, -2, 1), u=0, p=1")  # on the last rank alone
ONE_SIDED = dict(boundary="dict(left=ph.Periodic(), right=ph.Wall())")
NAN = dict(source="lambda state, x, t: dict(E=np.where((x > 0.975) & (t > 0.03), np.nan, 0))")


@pytest.fixture
def refusal(command, shared_path, monkeypatch):
    """Run a command on all ranks, check that it fails in one line, and return that line."""
    monkeypatch.chdir(shared_path)

    def run(line, **changes):
        if WORLD.rank == 0:
            (shared_path / "case.py").write_text(CASE.format(**SOUND | changes))
        WORLD.Barrier()
        statuses, outs, errs = zip(*WORLD.allgather(command(*line.split())), strict=True)
        assert (set(statuses), "".join(outs)) == ({1}, "")
        assert re.fullmatch(r"parhyp: error: .+; .+\n", "".join(errs))
        return errs[0]

    return run


@pytest.mark.mpi
@pytest.mark.parametrize(
    ("line", "changes", "pattern"),
    [
        ("vortx", {}, "unknown case 'vortx'; did you mean 'vortex'"),
        ("case.py --scheme musl", {}, "unknown scheme 'musl'; did you mean 'muscl'"),
        ("case.py --variables rh", {}, "unknown variable 'rh'; did you mean 'rho'"),
        ("case.py", dict(initial="rho=1, u=0, pp=1"), "'pp'; did you mean 'p'"),
        ("case.py", dict(initial="rho=1, u=0"), "no value for p; give all of rho, u, p"),
        ("case.py", dict(initial="rho=1, u=np.log(0.9 - x), p=1"), r"u = nan at x = 0\.9.*finite"),
        ("case.py", dict(initial="rho=1, u=0, p=np.inf"), "p = inf at x = .*finite"),
        ("case.py", NEGATIVE, r"rho = -2 at x = 0\.9.*above 0"),
        ("case.py", ONE_SIDED, "only the left side is periodic; make both"),
        ("case.py --cells 1", {}, "1 cells are too few.*give at least"),
        ("case.py --cells 100000000000000", {}, "GiB of memory.*use fewer cells"),
        ("case.py --output absent/a.h5", {}, "absent/a.h5: there is no folder.*create it"),
        ("case.py --output .", {}, "it is a folder; give the name of a file"),
    ],
)
def test_it_is_refused_before_anything_is_written(refusal, shared_path, line, changes, pattern):
    assert re.search(pattern, refusal(f"run --scheme muscl --cells 40 {line}", **changes))
    assert [path.name for path in shared_path.iterdir()] == ["case.py"]


@pytest.mark.mpi(min_size=2)
def test_too_many_ranks(refusal):
    line = refusal("run case.py --scheme muscl --cells 3")
    assert re.search(f"{WORLD.size} ranks are too many for 3 cells.*use fewer ranks", line)


@pytest.mark.mpi
def test_too_many_unknowns_for_petsc(refusal, monkeypatch):
    monkeypatch.setattr(partition, "_memory", lambda: 2**60)
    line = refusal("run case.py --scheme muscl --cells 1000000000")
    assert re.search("1000000000 cells.*32-bit indices; use fewer cells", line)


@pytest.mark.mpi
def test_a_nan_names_time_cell_and_variable(refusal):
    line = refusal("run case.py --scheme muscl --cells 40 --dt 0.007", **NAN)
    assert re.search(r"at t = 0\.035 .*E is nan in cell \(39\) at x = 0\.9875", line)
    assert "last good state, t = 0.028" in line
    assert ph.load("case.h5").steps == 4


@pytest.mark.parametrize(
    ("ranks", "changes", "message"),
    [
        (1, ONE_SIDED, "only the left side"),
        (2, NEGATIVE, "rho = -2"),
        (2, NAN, "is nan in cell"),
    ],
)
def test_a_script_ends_the_same_way(launch, tmp_path, ranks, changes, message):
    (tmp_path / "case.py").write_text(CASE.format(**SOUND | changes))
    result = launch(sys.executable, "case.py", ranks=ranks, timeout=60)
    assert (result.returncode, result.stdout, result.stderr.count("\n")) == (1, "", 1)
    assert message in result.stderr
