import os
import pty
import shlex
import sys
from contextlib import suppress

import pytest
from mpi4py import MPI

from launching import job_environment, process_group
from parhyp.output.progress import Progress

PROGRAM = """
from mpi4py import MPI
from parhyp.output.progress import Progress
progress = Progress(MPI.COMM_WORLD, 1, 5, None)
progress.update(2, 17)
progress.close()
"""


def seen_in_a_terminal(command):
    screen, terminal = pty.openpty()
    variables = {**job_environment(2), "TERM": "xterm"}
    with process_group(["sh", "-c", command], stdout=terminal, stderr=terminal, env=variables) as p:
        assert p.wait(timeout=60) == 0
    os.close(terminal)
    seen = b""
    with open(screen, "rb", buffering=0) as stream, suppress(OSError):
        while chunk := stream.read(4096):
            seen += chunk
    return seen.decode()


@pytest.mark.skipif(sys.platform != "linux", reason="finds the launcher through /proc")
@pytest.mark.parametrize("launcher", ["", "mpiexec -n 2"])
def test_the_bar_shows_in_a_terminal_but_not_in_a_log(tmp_path, launcher):
    (tmp_path / "bar.py").write_text(PROGRAM)
    command = f"{launcher} {shlex.join([sys.executable, str(tmp_path / 'bar.py')])}"
    seen = seen_in_a_terminal(command)
    assert all(text in seen for text in ("25%", "17 steps", "left"))
    assert seen.count("\n") == 1
    assert seen_in_a_terminal(f"{command} 2> {shlex.quote(str(tmp_path / 'log'))}") == ""
    assert (tmp_path / "log").read_text() == ""


def test_asking_for_the_bar_shows_it_anywhere_and_rarely_redraws(capsys):
    progress = Progress(MPI.COMM_SELF, 0, 1, True)
    for step in range(1, 10_001):
        progress.update(step / 10_000, step)
    progress.close()
    out, err = capsys.readouterr()
    assert out == ""
    assert "100%" in err
    assert err.count("\r") < 20
