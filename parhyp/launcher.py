"""Noticing a launcher that belongs to another MPI than the one that Python has loaded."""

import os
import sys
from pathlib import Path

from parhyp.errors import InputError

_OWN = Path(sys.prefix, "bin", "mpiexec")

# Under such a launcher conda's MPICH aborts as it starts, in words that name no remedy.
if (
    "PMIX_RANK" in os.environ
    and "PMI_SIZE" not in os.environ
    and any(Path(sys.prefix).glob("conda-meta/mpich-*-h*"))
):
    sys.exit(f"parhyp: error: the launcher is Open MPI's or uses PMIx, unlike MPICH; use {_OWN}")

from mpi4py import MPI  # noqa: E402

# Not SLURM_NTASKS: a batch script has that too, without any launcher.
_SIZE_VARIABLES = (
    "OMPI_COMM_WORLD_SIZE",
    "PMI_SIZE",
    "MV2_COMM_WORLD_SIZE",
    "SLURM_STEP_NUM_TASKS",
)


def mpi_name() -> str:
    vendor, version = MPI.get_vendor()
    return f"{vendor} {'.'.join(map(str, version))}"


def check_launcher() -> None:
    """Such a launcher starts N jobs of one rank, which would all do the same work and collide."""
    # The first that is set counts, since mpiexec may itself run inside a job step.
    name = next((name for name in _SIZE_VARIABLES if name in os.environ), None)
    if name and MPI.COMM_WORLD.size == 1 and os.environ[name] not in ("", "0", "1"):
        raise InputError(
            f"the launcher started {os.environ[name]} processes ({name}), but {mpi_name()} sees "
            f"each as a job of its own; use {_OWN if _OWN.exists() else 'its own mpiexec'}, "
            f"or unset {name} if separate jobs are meant"
        )
