"""Fixtures for all tests, and the split between serial and MPI runs."""

import functools
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path

import pytest

from launching import run_captured


def pytest_addoption(parser: pytest.Parser) -> None:
    parser.addoption(
        "--stage",
        choices=("serial", "mpi"),
        help="keep only the tests without, or only those with, the mpi mark",
    )
    parser.addoption(
        "--all-combinations",
        action="store_true",
        help="run the whole conformance matrix in place of its sample",
    )
    parser.addoption(
        "--only-combinations",
        metavar="PATTERN",
        help="run the part of the whole matrix that matches, such as 'muscl|dual 1d !periodic'",
    )
    parser.addoption(
        "--departures",
        metavar="FILE",
        help="append a line to this file for each check of the matrix that fails or is listed",
    )


@pytest.hookimpl(trylast=True)
def pytest_configure(config: pytest.Config) -> None:
    # PETSc would take pytest's single-dash arguments for its own options.
    del sys.argv[1:]
    if config.getoption("--with-mpi") or config.getoption("--only-mpi"):
        from mpi_reporting import MPIReporting  # initialises MPI

        config.pluginmanager.register(MPIReporting(config))


def pytest_collection_modifyitems(config: pytest.Config, items: list[pytest.Item]) -> None:
    if stage := config.getoption("--stage"):
        stages = {item: "mpi" if item.get_closest_marker("mpi") else "serial" for item in items}
        config.hook.pytest_deselected(items=[item for item in items if stages[item] != stage])
        items[:] = [item for item in items if stages[item] == stage]


@pytest.fixture
def shared_path(tmp_path: Path) -> Path:
    """One temporary folder, the same on all ranks."""
    from mpi4py import MPI

    return MPI.COMM_WORLD.bcast(tmp_path, root=0)


@pytest.fixture
def launch(tmp_path: Path) -> Callable[..., subprocess.CompletedProcess[str]]:
    """`launch(*argv, ranks=1, timeout=120, cwd=tmp_path, env=None)`; see `run_captured`."""
    return functools.partial(run_captured, cwd=tmp_path)
