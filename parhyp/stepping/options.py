"""Defaults for PETSc's options, which the user's own override."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager

from parhyp.petsc import PETSc


@contextmanager
def by_default(defaults: Mapping[str, str]) -> Iterator[None]:
    """Set the options that the user has not, for the length of the block."""
    options = PETSc.Options()
    added = [name for name in defaults if name not in options]
    for name in added:
        options[name] = defaults[name]
    try:
        yield
    finally:
        for name in added:
            del options[name]
