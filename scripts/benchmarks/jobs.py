"""Run a function of a benchmark in processes of its own, under mpiexec."""

import json
import os
import subprocess
import sys
from collections.abc import Callable, Mapping
from typing import Any

from benchmarks.measure import BenchmarkError

TIMEOUT = 1200
# MPICH spins while it waits, which starves the other ranks when they share cores.
THROTTLE = {
    "MPIR_CVAR_CH4_PROGRESS_THROTTLE": "1",
    "MPIR_CVAR_CH4_PROGRESS_THROTTLE_NO_PROGRESS_COUNT": "10",
}
_CALL = """
import importlib, json, sys
module, name, arguments = json.loads(sys.argv.pop())
result = getattr(importlib.import_module(module), name)(*arguments)
from mpi4py import MPI
if MPI.COMM_WORLD.rank == 0:
    print(json.dumps(result))
"""


def launch(ranks: int, function: Callable[..., Any], *arguments: Any) -> Any:
    """The first rank's result. Arguments and result pass through JSON."""
    call = json.dumps([function.__module__, function.__name__, arguments])
    return run_python(ranks, _CALL, call)


def run_python(ranks: int, program: str, *arguments: str, env: Mapping[str, str] = {}) -> Any:
    """The JSON that the program prints last."""
    command = ["mpiexec", "-n", str(ranks), sys.executable, "-c", program, *arguments]
    crowded = THROTTLE if ranks > (os.cpu_count() or 1) else {}
    done = subprocess.run(
        command, env={**os.environ, **crowded, **env}, capture_output=True, timeout=TIMEOUT
    )
    if done.returncode:
        raise BenchmarkError(f"a job on {ranks} ranks failed:\n{done.stderr.decode()}")
    return json.loads(done.stdout.splitlines()[-1])
