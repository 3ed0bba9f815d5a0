"""The registry: every module here is a benchmark, named after its file.

The first line of its docstring describes it, and `run(repeats)` returns a list of `Result`.
"""

import importlib
import pkgutil
from types import ModuleType

from benchmarks.measure import Result


def names() -> list[str]:
    return sorted(module.name.replace("_", "-") for module in pkgutil.iter_modules(__path__))


def summary(name: str) -> str:
    return _load(name).__doc__.splitlines()[0]


def run(name: str, repeats: int) -> list[Result]:
    return _load(name).run(repeats)


def _load(name: str) -> ModuleType:
    return importlib.import_module(f"{__name__}.{name.replace('-', '_')}")
