"""Run the serial tests, then the MPI tests on 1 to 4 ranks. Called by scripts/test."""

import importlib.util
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

from launching import job_environment, process_group

CHECKOUT = Path(__file__).resolve().parents[1]
RANK_COUNTS = (1, 2, 3, 4)
STAGE_TIMEOUT = float(os.environ.get("PARHYP_TEST_TIMEOUT", "3600"))
VTK = "vtk>=9.4,<10"

# pytest's exit statuses
PASSED, FAILED, INTERRUPTED, USAGE_ERROR, NO_TESTS = 0, 1, 2, 4, 5


def install_vtk() -> int:
    """One test reads our XDMF with VTK, which is too large to burden every user with."""
    if importlib.util.find_spec("vtkmodules") is None:
        print("Installing VTK for the XDMF test", file=sys.stderr, flush=True)
        options = ["--quiet", "--no-deps", "--only-binary=:all:", "--root-user-action=ignore"]
        command = [sys.executable, "-m", "pip", "install", *options, "--retries=1", VTK]
        if subprocess.call(command, stdout=sys.stderr) != 0:
            return FAILED  # or else the tests that need it would be skipped unnoticed
    return PASSED


def anchored(argument: str) -> str:
    """Make a test's path absolute, since pytest runs in the checkout."""
    path = Path(argument.partition("::")[0]).resolve()
    is_test = argument and path.exists() and path.is_relative_to(CHECKOUT / "tests")
    return f"{Path.cwd() / argument}" if is_test else argument


def run_stage(title: str, command: list[str], ranks: int) -> int:
    print(f"\n== {title}", flush=True)
    try:
        with process_group(command, cwd=CHECKOUT, env=job_environment(ranks)) as process:
            return process.wait(timeout=STAGE_TIMEOUT)
    except subprocess.TimeoutExpired:
        print(f"\n{title}: stopped after {STAGE_TIMEOUT:g} s (PARHYP_TEST_TIMEOUT)", flush=True)
        return FAILED


def main(arguments: list[str]) -> int:
    started = time.monotonic()
    pytest = [sys.executable, "-m", "pytest", "-q"]
    arguments = [anchored(argument) for argument in arguments]
    stops_early = bool({"-x", "--exitfirst"} & set(arguments))
    vtk = install_vtk()

    serial = [*pytest, "--stage=serial", "--numprocesses=2", *arguments]
    statuses = {"serial": run_stage("serial", serial, ranks=1)}
    parallel = [*pytest, "--stage=mpi", "--with-mpi", *arguments, "--numprocesses=0"]
    for ranks in RANK_COUNTS:
        latest = list(statuses.values())[-1]
        if latest in (INTERRUPTED, USAGE_ERROR) or (stops_early and latest == FAILED):
            break
        if ranks > 1 and latest == NO_TESTS:
            break
        title = f"MPI, {ranks} rank{'s' * (ranks > 1)}"
        statuses[title] = run_stage(title, ["mpiexec", "-n", str(ranks), *parallel], ranks)

    if vtk != PASSED:
        statuses["installing VTK for the XDMF tests"] = vtk
    if failures := [name for name, status in statuses.items() if status not in (PASSED, NO_TESTS)]:
        print(f"\nFAILED: {'; '.join(failures)}")
        return FAILED
    if PASSED not in statuses.values():
        print("\nNo test was selected.")
        return NO_TESTS
    print(f"\nAll passed in {time.monotonic() - started:.0f} s.")
    return PASSED


if __name__ == "__main__":
    # The stages run in their own process groups; an exception here is what ends them.
    for number in (signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, signal.default_int_handler)
    try:
        sys.exit(main(sys.argv[1:]))
    except KeyboardInterrupt:
        sys.exit(130)
