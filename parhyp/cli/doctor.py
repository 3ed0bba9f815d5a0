"""Check the installation."""

import importlib
import os
import platform
import re
import shutil
import subprocess
import sys
import tempfile
from argparse import Namespace
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import numpy as np
from mpi4py import MPI

import parhyp
from parhyp.cache import cache_folder
from parhyp.cli.parsing import Parser
from parhyp.cli.reporting import say
from parhyp.errors import ParhypError
from parhyp.kernels.machine import vector_lanes
from parhyp.launcher import check_launcher, mpi_name
from parhyp.parallel import together
from parhyp.petsc import PETSc, check_build

_WORLD = MPI.COMM_WORLD
_LAUNCH_SECONDS = 30
_JOB_VARIABLES = ("PMI_", "PMIX_", "OMPI_COMM_", "HYDRA_CONTROL_FD", "MPI_LOCAL")


class _Drawback(ParhypError):
    """Runs will work, but not as well as they could."""


def add_arguments(parser: Parser) -> None:
    parser.epilog = "Run it under mpiexec too, the way you start your jobs."


def execute(options: Namespace) -> int:
    say(f"parhyp {parhyp.__version__} on Python {platform.python_version()}, {sys.executable}")
    checks: dict[str, Callable[[], str]] = {
        "packages": _packages,
        "PETSc": _petsc,
        "MPI": _mpi,
        "launcher": _launcher,
        "HDF5": _hdf5,
        "kernels": _kernels,
        "test run": _test_run,
    }
    failures = 0
    for name, check in checks.items():
        try:
            with together(_WORLD):
                verdict, finding = "ok", check()
        except _Drawback as drawback:
            verdict, finding = "note", str(drawback)
        except Exception as error:
            kind = "" if isinstance(error, ParhypError) else f"{type(error).__name__}: "
            verdict, finding = "FAILED", kind + " ".join(str(error).split())
            failures += 1
        say(f"  {verdict:<7}{name:<10}{finding}")
    say(f"{failures} check{'s' * (failures > 1)} failed." if failures else "Ready to run.")
    return int(failures > 0)


def _packages() -> str:
    names = ("numpy", "scipy", "sympy", "llvmlite", "matplotlib", "rich")
    try:
        modules = [importlib.import_module(name) for name in names]
    except ImportError as error:
        raise ParhypError(f"{error}; install it") from error
    return ", ".join(f"{m.__name__} {getattr(m, '__version__', '')}".strip() for m in modules)


def _petsc() -> str:
    check_build()
    version = ".".join(map(str, PETSc.Sys.getVersion()))
    return f"{version}, {np.iinfo(PETSc.IntType).bits}-bit indices"


def _mpi() -> str:
    import h5py  # noqa: F401  (it may bring an MPI of its own)

    loaded = set()
    with suppress(OSError):
        loaded = set(re.findall(r"/.*/libmpi(?:ch)?\.so.*", Path("/proc/self/maps").read_text()))
    if len(loaded) > 1 or PETSc.COMM_WORLD.size != _WORLD.size:
        raise ParhypError(
            f"more than one MPI is loaded ({', '.join(sorted(loaded))}); build mpi4py, petsc4py "
            "and h5py against the same one"
        )
    return f"{mpi_name()}, {_WORLD.size} rank{'s' * (_WORLD.size > 1)}"


def _launcher() -> str:
    check_launcher()
    if _WORLD.size > 1:
        return f"it has started one job of {_WORLD.size} ranks"
    if (mpiexec := shutil.which("mpiexec")) is None:
        raise _Drawback("there is no mpiexec on the PATH; runs on one rank need none")
    code = "from mpi4py import MPI; print(f'[size {MPI.COMM_WORLD.size}]')"
    fresh = {key: text for key, text in os.environ.items() if not key.startswith(_JOB_VARIABLES)}
    result = subprocess.run(
        [mpiexec, "-n", "2", sys.executable, "-c", code],
        env=fresh,
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        timeout=_LAUNCH_SECONDS,
    )
    if result.stdout.count("[size 2]") == 2:
        return f"{mpiexec} starts one job of 2 ranks"
    said = " ".join(result.stderr.replace("--", "").split())[:200]
    outcome = "starts separate jobs" if "[size 1]" in result.stdout else f"fails ({said})"
    raise ParhypError(f"{mpiexec} {outcome}; put the mpiexec of {mpi_name()} first on the PATH")


def _hdf5() -> str:
    import h5py

    versions = f"h5py {h5py.__version__} with HDF5 {h5py.version.hdf5_version}"
    if not h5py.get_config().mpi:
        raise _Drawback(f"{versions} has no MPI, so ranks write in turn; a parallel one is faster")
    return f"{versions}, parallel"


def _kernels() -> str:
    folder = cache_folder()
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise _Drawback(
            f"cannot write {folder} ({error.strerror}), so every run compiles; set PARHYP_CACHE"
        ) from error
    return f"{vector_lanes()} cells per instruction, cached in {folder}"


def _test_run() -> str:
    """Collective. Compile, step, write and read, in the working folder if that is writable."""

    def wave(x: np.ndarray, t: float = 0.0) -> dict[str, np.ndarray]:
        return {"q": np.sin(2 * np.pi * (x - t))}

    problem = parhyp.Problem(parhyp.Advection(1), [(0, 1)], wave, parhyp.Periodic(), 0.1, wave)
    with together(_WORLD):
        parent = "." if os.access(".", os.W_OK) else None
        folder = tempfile.mkdtemp(".tmp", ".parhyp-", parent) if _WORLD.rank == 0 else None
    path = Path(_WORLD.bcast(folder)) / "wave.h5"
    try:
        parhyp.solve(problem, "hybrid", 64 * _WORLD.size, output=path, progress=False, comm=_WORLD)
        with together(_WORLD):
            error = parhyp.load(path).errors("q").linf
    finally:
        if folder:
            shutil.rmtree(folder)
    if not error < 1e-6:
        raise ParhypError(f"a sine wave has the error {error:.1e}, not under 1e-6; report this")
    return f"solved, wrote and read a sine wave, with an error of {error:.1e}"
