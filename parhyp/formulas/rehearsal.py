"""Calls of users' functions that leave no trace, for looking ahead in time."""

import random
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from types import FunctionType, ModuleType
from typing import Any

import numpy as np

from parhyp.formulas.captures import ABSENT, Captures

_LIBRARIES = (f"{sys.prefix}/lib", f"{sys.base_prefix}/lib", "<frozen")


class Rehearsal:
    """Undoes what these functions do to their variables, containers and random generators.

    A gate that opens for good at t = 5 must not be open from the start because t = 6 was tried.
    """

    def __init__(self, *functions: Any) -> None:
        self._functions, self._memory = functions, _Memory(*functions)

    @contextmanager
    def undone(self) -> Iterator[None]:
        if self._memory.generators or self._memory.changed:
            self._memory = _Memory(*self._functions)
        try:
            yield
        finally:
            self._memory.restore()

    @property
    def has_traces(self) -> bool:
        """Within `undone`, whether the calls so far have changed a variable or a container."""
        return self._memory.changed


class _Memory(Captures):
    """It passes over what it cannot watch, and does not enter libraries."""

    largest = 100_000

    def __init__(self, *functions: Any) -> None:
        self.generators: dict[int, Callable[[], None]] = {}  # each puts one's state back
        super().__init__(*functions)

    def restore(self) -> None:
        for put_back in self.generators.values():
            put_back()
        if not self.changed:
            return
        super().restore()
        for (owner, name, read), value in zip(self._watched.values(), self._values, strict=False):
            if read() is value:
                continue
            if isinstance(owner, dict):
                owner.pop(name) if value is ABSENT else owner.update({name: value})
            else:
                with suppress(AttributeError):  # a class's namespace cannot be written
                    delattr(owner, name) if value is ABSENT else setattr(owner, name, value)

    def _parts(self, value: Any) -> Iterator[Any]:
        if isinstance(value, FunctionType) and value.__code__.co_filename.startswith(_LIBRARIES):
            return
        with suppress(ValueError):  # a closure's cell is empty
            yield from super()._parts(value)

    def _opaque(self, value: Any) -> Iterator[Any]:
        if isinstance(value, np.random.Generator):
            bits = value.bit_generator
            self.generators[id(bits)] = partial(setattr, bits, "state", bits.state)
        elif isinstance(value, np.random.RandomState):
            self.generators[id(value)] = partial(value.set_state, value.get_state(legacy=False))
        elif type(value) is random.Random:
            self.generators[id(value)] = partial(value.setstate, value.getstate())
        elif callable(value) and hasattr(type(value), "__self__"):  # such as np.random.normal
            yield from () if isinstance(value.__self__, ModuleType) else [value.__self__]
        elif hasattr(type(value), "__weakref__") and hasattr(value, "__dict__"):
            yield from self._members_of(value)
