import sys

import pytest

from parhyp.cli.main import main
from parhyp.parallel import install_exit_hook

WAVE = """\
import numpy as np
import parhyp as ph

def exact(x, y, t):  # naïve
    return dict(q=2 + np.sin(2 * np.pi * (x - t)))

problem = ph.Problem(ph.Advection((1, 0)), [(0, 1), (0, 1)], lambda x, y: exact(x, y, 0),
                     ph.Periodic(), t_end=0.25, exact=exact)

if __name__ == "__main__":
    raise SystemExit("the command line must leave this out")
"""


@pytest.fixture
def wave(tmp_path):
    """A case file in the working directory."""
    path = tmp_path / "wave.py"
    path.write_text(WAVE, encoding="utf-8")
    return path


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    """Run the command line in this process, and return its status, stdout and stderr."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    monkeypatch.setattr(sys, "excepthook", sys.__excepthook__)
    install_exit_hook()

    def run(*words):
        return main([str(word) for word in words]), *capsys.readouterr()

    return run
