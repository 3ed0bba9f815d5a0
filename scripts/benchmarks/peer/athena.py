"""Athena++ on three of its stock problems, each through a binary built elsewhere."""

import os
import re
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from benchmarks.measure import BenchmarkError

GAMMA, AMPLITUDE, T_END = 5 / 3, 1e-6, 5.0
WIDTH, HEIGHT = 5**0.5, 5**0.5 / 2  # one wavelength of 1 fits along either side

# Its quickest setting for errors of 1e-8 and below. RK3 takes up to half as long again, and its
# default second-order scheme at least 25 times as long.
METHOD = dict(xorder=4, integrator="rk4", cfl_number=0.65)
MHD_METHOD = dict(xorder=2, integrator="vl2", cfl_number=0.4)  # that of its own input files


@dataclass(frozen=True)
class AthenaRun:
    seconds: float
    steps: int
    error: float = 0.0  # the root of the summed squares of the conserved variables' mean errors
    density: np.ndarray | None = None


def solve(rows: int) -> AthenaRun:
    """The sound wave on 2 rows x rows cells."""
    wave = dict(compute_error="true", wave_flag=0, amp=AMPLITUDE, ang_2=0)
    return _wave("linear_wave", "linearwave", rows, METHOD, wave)


def alfven_wave(rows: int) -> AthenaRun:
    wave = dict(compute_error="true", b_par=1, b_perp=0.1, pres=0.1, v_par=0, ang_2=0, dir=1)
    return _wave("cpaw", "cpaw", rows, MHD_METHOD, wave)


def orszag_tang(cells: int) -> AthenaRun:
    """At t = 0.5, on the square around the origin."""
    table = dict(file_type="tab", variable="d", dt=0.5, data_format="%.9e")
    blocks = dict(time=MHD_METHOD | dict(tlim=0.5), mesh=_mesh([(cells, -0.5, 0.5)] * 2))
    with _run("orszag_tang", blocks | dict(output1=table)) as (folder, seconds, steps):
        density = np.loadtxt(max(folder.glob("*.tab")), usecols=-1).reshape(cells, cells)
    return AthenaRun(seconds, steps, density=density)


def _wave(problem: str, stem: str, rows: int, method: dict, wave: dict) -> AthenaRun:
    mesh = _mesh([(2 * rows, 0, WIDTH), (rows, 0, HEIGHT)])
    blocks = dict(time=method | dict(tlim=T_END), mesh=mesh, problem=wave)
    with _run(problem, blocks) as (folder, seconds, steps):
        error = (folder / f"{stem}-errors.dat").read_text().splitlines()[-1].split()[4]
    return AthenaRun(seconds, steps, float(error))


@contextmanager
def _run(problem: str, blocks: dict[str, dict]) -> Iterator[tuple[Path, float, int]]:
    """The folder with its files, its seconds and its steps."""
    given = Path(os.environ.get("ATHENA", ""))
    binary = given / problem if given.is_dir() or problem != "linear_wave" else given
    if not (binary.is_file() and os.access(binary, os.X_OK)):
        raise BenchmarkError(
            f"give --athena a folder with an Athena++ binary named {problem}, built for that "
            "problem, with four ghost cells for linear_wave"
        )
    blocks = blocks | dict(job=dict(problem_id="run"), hydro=dict(gamma=GAMMA))
    blocks["time"] = blocks["time"] | dict(ncycle_out=0)
    text = "".join(
        f"<{name}>\n" + "".join(f"{key} = {value}\n" for key, value in block.items())
        for name, block in blocks.items()
    )
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "input").write_text(text)
        done = subprocess.run([binary, "-i", "input"], cwd=folder, capture_output=True, text=True)
        if not (seconds := re.findall(r"cpu time used\s*=\s*(\S+)", done.stdout)):
            raise BenchmarkError(f"{binary} has failed:\n{done.stdout}{done.stderr}")
        yield Path(folder), float(seconds[0]), int(re.findall(r"cycle=(\d+)", done.stdout)[-1])


def _mesh(axes: list[tuple[int, float, float]]) -> dict:
    mesh = {}
    for k, (cells, low, high) in enumerate([*axes, (1, 0, 1)], start=1):
        mesh |= {f"nx{k}": cells, f"x{k}min": low, f"x{k}max": high}
        mesh |= {f"ix{k}_bc": "periodic", f"ox{k}_bc": "periodic"}
    return mesh
