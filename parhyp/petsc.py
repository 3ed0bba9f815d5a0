"""Starting PETSc with the command line's options, and finding those that nobody used."""

import difflib
import itertools
import re
import shlex
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import petsc4py
from mpi4py import MPI  # starts MPI first, so that it outlives PETSc

from parhyp.errors import InputError, ParhypError
from parhyp.parallel import is_out_of_memory, raise_together, warn

_OPTION = re.compile(r"-[A-Za-z][\w-]+$")
_COMMON = (
    "ts_type ts_rk_type ts_dt ts_time_step ts_max_steps ts_max_time ts_monitor ts_view "
    "ts_adapt_type ts_dirk_type da_processors_x da_processors_y options_file options_left log_view "
    "snes_monitor snes_rtol snes_mf_operator ksp_type ksp_monitor ksp_rtol pc_type"
)
_unreadable: list[InputError] = []


def _options_in(words: list[str], depth: int = 0) -> list[str]:
    """The single-dash options and their values, with each options file read in its place."""
    found: list[str] = []
    for given, after in itertools.pairwise([*words, "--"]):
        word, equals, value = given.partition("=")  # PETSc itself would ignore -ts_dt=0.1
        following = value if equals else after
        has_value = not following.startswith("--") and not re.match(r"-[A-Za-z]", following)
        if word == "-options_file":
            found += _options_in(_read_words(following, depth), depth + 1)
        elif _OPTION.match(word):
            found += [word, following] if has_value else [word]
    return found


def _read_words(name: str, depth: int) -> list[str]:
    """PETSc's own reader trips over a byte-order mark, and aborts on a missing file."""
    try:
        if depth > 8:
            raise ValueError("options files include each other")
        content = Path(name).read_bytes()
        encoding = "utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
        words = []
        # A comment may be in any encoding, and pasted text has no-break spaces.
        for number, line in enumerate(content.decode(encoding, "replace").splitlines(), 1):
            words += (more := shlex.split(re.sub(r"\s", " ", line), comments=True))
            if more and not _OPTION.match(more[0].partition("=")[0]):
                raise ValueError(f"line {number} starts with {more[0]!r}, not like -ts_type")
        return words
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", error)
        _unreadable.append(
            InputError(f"cannot read the options file {name!r} ({reason}); check it")
        )
        return []


_given = _options_in(sys.argv[1:])
_started_by_user = "petsc4py.PETSc" in sys.modules
# PETSc's signal handler would turn a closed pipe into a crash report.
# A run reports unused options itself, and knows which of them are the script's own.
petsc4py.init(["parhyp", "-no_signal_handler", "-options_left", "0", *_given])

from petsc4py import PETSc  # noqa: E402

__all__ = [
    "PETSc",
    "check_build",
    "check_options_files",
    "reason_of",
    "refusing_bad_options",
    "report_unused_options",
    "withholding",
]

if _started_by_user and _given:
    if "options_left" not in PETSc.Options():
        _given[:0] = ["-options_left", "0"]
    PETSc.Options().insertString(" ".join(f'"{word}"' if " " in word else word for word in _given))
    if "-log_view" in _given:
        PETSc.Log.begin()

_reported: set[str] = set()
_withheld: dict[str, str] = {}  # advice, by the option's name


def check_build() -> None:
    """Kernels read PETSc's vectors as doubles. Stored results can be read with any build."""
    if PETSc.ScalarType != np.float64:
        raise ParhypError(
            f"this PETSc's scalars are {np.dtype(PETSc.ScalarType)}; "
            "install a build with real scalars in double precision"
        )
    if [int(part) for part in petsc4py.__version__.split(".")[:2]] < [3, 23]:
        raise ParhypError(f"petsc4py {petsc4py.__version__} is too old; install 3.23.5 or later")


def check_options_files(comm: MPI.Intracomm) -> None:
    """Collective."""
    raise_together(comm, _unreadable[0] if _unreadable else None)


def reason_of(error: PETSc.Error) -> str:
    """The last line of PETSc's message, which says what is wrong; the others are its call stack."""
    return re.sub(r"^\[\d+\] *", "", str(error).strip().splitlines()[-1]).rstrip(". ")


@contextmanager
def refusing_bad_options() -> Iterator[None]:
    """Turn PETSc's complaint about an option's value into one line."""
    try:
        yield
    except PETSc.Error as error:
        if is_out_of_memory(error):
            raise
        raise InputError(
            f"PETSc refuses an option: {reason_of(error)}; -help lists the choices"
        ) from error


@contextmanager
def withholding(advice: Mapping[str, str]) -> Iterator[None]:
    """Hide the options that match these patterns, so that they stay unused and get this advice."""
    options, hidden = PETSc.Options(), []
    for (name, value), pattern in itertools.product(options.getAll().items(), advice):
        if re.fullmatch(pattern, name, re.IGNORECASE):
            hidden.append((name, value, options.used(name)))
            _withheld[name] = advice[pattern]
            del options[name]
    try:
        yield
    finally:
        for name, value, used in hidden:
            options[name] = value or None
            if used:  # by the script's own solvers, say
                options.hasName(name)


def report_unused_options(comm: MPI.Intracomm) -> None:
    """Warn of options that PETSc has not asked for by now, which are mostly misspelt."""
    options = PETSc.Options()
    for name in options.getAll():
        read_at_exit = name.startswith(("log_", "options_", "memory_", "malloc_", "objects_"))
        near = difflib.get_close_matches(name, _COMMON.split(), n=1, cutoff=0.75)
        if options.used(name) or name in _reported or (read_at_exit and near in ([], [name])):
            continue
        if "_" in name or near:  # anything else is the script's own argument
            _reported.add(name)
            advice = (
                f"did you mean -{near[0]}?" if near and near != [name] else "check that it applies"
            )
            warn(comm, f"the PETSc option -{name} was not used; {_withheld.get(name, advice)}")
