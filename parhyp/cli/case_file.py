"""Finding the case that a command names: a built-in one, or a file that defines `problem`."""

import codecs
import sys
import traceback
from pathlib import Path
from types import ModuleType

from mpi4py import MPI

from parhyp.cases import Case, case
from parhyp.errors import InputError, ParhypError
from parhyp.parallel import together
from parhyp.problem import Problem

_DEFAULT_CELLS = {1: (200,), 2: (100, 100)}
_MODULE_NAME = "__parhyp_case__"  # not "__main__", so that a script's own run is left out


def find_case(given: str) -> Case:
    """Collective."""
    path = Path(given).expanduser()
    with together(MPI.COMM_WORLD):
        if path.suffix.casefold() != ".py" and len(path.parts) <= 1:
            return _built_in(given)
        problem = _problem_in(path)
        return Case(path.stem, f"defined in {path}", problem, _DEFAULT_CELLS[problem.ndim])


def _built_in(name: str) -> Case:
    try:
        return case(name)
    except InputError:
        if Path(f"{name}.py").is_file():
            raise InputError(f"unknown case {name!r}; did you mean the file {name}.py?") from None
        raise


def _problem_in(path: Path) -> Problem:
    try:
        content = path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}; check the path") from error
    module = sys.modules[_MODULE_NAME] = ModuleType(_MODULE_NAME)
    module.__file__ = str(path.resolve())
    sys.path.insert(0, str(path.resolve().parent))  # as `python FILE` does, for its neighbours
    try:
        exec(compile(_source(content), module.__file__, "exec"), vars(module))
    except (Exception, SystemExit) as error:
        raise InputError(_describe(error, path)) from error
    if not hasattr(module, "problem"):
        raise InputError(
            f"{path} defines no `problem`; add problem = ph.Problem(...) at its top level"
        )
    if not isinstance(module.problem, Problem):
        raise InputError(
            f"`problem` in {path} is a {type(module.problem).__name__}; make it a ph.Problem"
        )
    return module.problem


def _source(content: bytes) -> bytes | str:
    """Python reads UTF-8, with or without a mark, but not the UTF-16 that Windows tools write."""
    utf16 = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    return content.decode("utf-16") if utf16 else content


def _describe(error: BaseException, path: Path) -> str:
    """One line that points at the user's own code, be it the case file or a neighbour."""
    places = [(step.filename, step.lineno) for step in traceback.extract_tb(error.__traceback__)]
    text = str(error)
    if isinstance(error, SyntaxError):
        places.append((error.filename or "", error.lineno))
        text = error.msg + ("; save the file as UTF-8" if "utf-8" in error.msg.lower() else "")
    if not isinstance(error, ParhypError):
        text = f"{type(error).__name__}: {text}"
    where = str(path)
    for name, line in places:
        if Path(name).parent == path.resolve().parent and line:
            where = f"{path.with_name(Path(name).name)}, line {line}"
    return f"{where}: {' '.join(text.split())}"
