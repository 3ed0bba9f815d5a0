"""Start programs, with or without MPI, so that they cannot hang or outlive a test."""

import contextlib
import os
import signal
import subprocess
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

# A child that inherits these takes itself for a rank of its parent's MPI job.
JOB_VARIABLES = ("PMI_", "PMIX_", "HYDRA_", "HYDI_", "OMPI_", "MPI_LOCAL", "MPIR_CVAR_CH3_")

# MPICH spins while it waits, which starves the other ranks when they share cores.
THROTTLE = {
    "MPIR_CVAR_CH4_PROGRESS_THROTTLE": "1",
    "MPIR_CVAR_CH4_PROGRESS_THROTTLE_NO_PROGRESS_COUNT": "10",
}


def core_count() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def job_environment(ranks: int) -> dict[str, str]:
    """This process's variables, made fit for a new and separate job of that many ranks."""
    variables = {
        name: value for name, value in os.environ.items() if not name.startswith(JOB_VARIABLES)
    }
    simultaneous_jobs = int(os.environ.get("PYTEST_XDIST_WORKER_COUNT", "1"))
    if ranks > 1 and ranks * simultaneous_jobs > core_count():
        variables |= THROTTLE
    return variables


@contextlib.contextmanager
def process_group(command: Sequence[str], **options: Any) -> Iterator[subprocess.Popen[str]]:
    """Start a command in a group of its own, and end that group if the block raises."""
    with subprocess.Popen(
        command, stdin=subprocess.DEVNULL, text=True, start_new_session=True, **options
    ) as process:
        try:
            yield process
        except BaseException:
            end_group(process)
            raise


def end_group(process: subprocess.Popen[str]) -> None:
    # Ask first: mpiexec keeps its ranks in other groups, and passes the signal on to them.
    for number in (signal.SIGTERM, signal.SIGKILL):
        with contextlib.suppress(ProcessLookupError, PermissionError):
            os.killpg(process.pid, number)
        with contextlib.suppress(subprocess.TimeoutExpired):
            process.wait(timeout=3)


def run_captured(
    *argv: object,
    ranks: int = 1,
    timeout: float = 120,
    cwd: os.PathLike[str] | str | None = None,
    env: Mapping[str, object] | None = None,
) -> subprocess.CompletedProcess[str]:
    """Run a command, under mpiexec if `ranks` > 1, and return its status and output.

    `env` adds to the inherited variables; a value of None removes one.
    """
    command = [str(word) for word in argv]
    if ranks > 1:
        command = ["mpiexec", "-n", str(ranks), *command]
    merged = {**job_environment(ranks), **(env or {})}
    variables = {name: str(value) for name, value in merged.items() if value is not None}
    try:
        with process_group(
            command, cwd=cwd, env=variables, stdout=subprocess.PIPE, stderr=subprocess.PIPE
        ) as process:
            stdout, stderr = process.communicate(timeout=timeout)
    except subprocess.TimeoutExpired as error:
        for name, output in (("stdout", error.stdout), ("stderr", error.stderr)):
            error.add_note(f"{name} so far:\n{(output or b'').decode(errors='replace')}")
        raise
    return subprocess.CompletedProcess(command, process.returncode, stdout, stderr)
