"""Athena++ on its stock problem of an oblique sound wave, through a binary built elsewhere."""

import os
import re
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path

from benchmarks.measure import BenchmarkError

GAMMA, AMPLITUDE, T_END = 5 / 3, 1e-6, 5.0
WIDTH, HEIGHT = 5**0.5, 5**0.5 / 2  # one wavelength of 1 fits along either side

# Its quickest setting for errors of 1e-8 and below. RK3 takes up to half as long again, and its
# default second-order scheme at least 25 times as long.
METHOD = dict(xorder=4, integrator="rk4", cfl_number=0.65)


@dataclass(frozen=True)
class AthenaRun:
    seconds: float
    steps: int
    error: float  # the root of the summed squares of the conserved variables' mean errors


def solve(rows: int) -> AthenaRun:
    """On 2 rows x rows cells."""
    binary = os.environ.get("ATHENA", "")
    if not os.access(binary, os.X_OK):
        raise BenchmarkError(
            "give --athena the path of an Athena++ binary for its linear_wave problem, with four "
            "ghost cells"
        )
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "input").write_text(_input(rows))
        done = subprocess.run([binary, "-i", "input"], cwd=folder, capture_output=True, text=True)
        errors = Path(folder, "linearwave-errors.dat")
        if not errors.exists():
            raise BenchmarkError(f"{binary} wrote no errors:\n{done.stdout}{done.stderr}")
        steps, error = errors.read_text().splitlines()[-1].split()[3:5]
    seconds = re.findall(r"cpu time used\s*=\s*(\S+)", done.stdout)[0]
    return AthenaRun(float(seconds), int(steps), float(error))


def _input(rows: int) -> str:
    mesh = {}
    for k, (cells, size) in enumerate([(2 * rows, WIDTH), (rows, HEIGHT), (1, 1)], start=1):
        mesh |= {f"nx{k}": cells, f"x{k}min": 0, f"x{k}max": size}
        mesh |= {f"ix{k}_bc": "periodic", f"ox{k}_bc": "periodic"}
    blocks = dict(
        job=dict(problem_id="wave"),
        time=METHOD | dict(tlim=T_END, ncycle_out=0),
        mesh=mesh,
        hydro=dict(gamma=GAMMA),
        problem=dict(compute_error="true", wave_flag=0, amp=AMPLITUDE, ang_2=0),
    )
    return "".join(
        f"<{name}>\n" + "".join(f"{key} = {value}\n" for key, value in block.items())
        for name, block in blocks.items()
    )
