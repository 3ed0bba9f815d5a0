"""All that a Python function can read besides its arguments, and whether any of it has changed.

A function is followed through its globals, closure, defaults and attributes. Whatever is not known
to be harmless makes it opaque: a file, a clock, a random generator, `print`, or a `global` that it
assigns.
"""

import builtins
import dis
import operator
from collections.abc import Callable, Iterator, Mapping
from functools import lru_cache, partial
from itertools import chain, starmap
from types import CodeType, FunctionType, MethodType, ModuleType, SimpleNamespace
from typing import Any

import numpy as np

ABSENT = object()
_ATOMS = (int, float, bool, str, type(None), range)
_HARMLESS = {
    *map(id, (abs, dict, enumerate, float, int, len, list, max, min, range, sum, tuple, zip)),
    *map(id, (np.where, np.clip, np.zeros_like, np.ones_like, np.full_like, ABSENT)),
}
_EFFECTS = ("STORE_GLOBAL", "STORE_ATTR", "DELETE_GLOBAL", "DELETE_ATTR", "IMPORT", "PUSH_EXC")
_FILE_METHODS = {"tofile", "dump"}  # of arrays
# Special methods that cannot run unnoticed when an attribute is read or a formula is built
_PLAIN = "init post_init init_subclass call repr str eq hash setattr delattr replace annotate_func"


class OpaqueError(Exception):
    """A function may read or change more than can be watched."""


class Captures:
    """What these functions could read when this was made. Raises `OpaqueError`."""

    largest = 1000  # entries of a container, which is compared at every look

    def __init__(self, *functions: Any) -> None:
        self._attributes: set[str] = set()  # any of them may be asked of any object
        known = -1
        while known < len(self._attributes):
            known = len(self._attributes)
            self._seen: dict[int, Any] = {}
            self._watched: dict[tuple[int, str], tuple[Any, str, Callable[[], Any]]] = {}
            self._containers: list[tuple[Any, Any]] = []  # each with a copy
            for function in functions:
                self._follow(function)
        self._readers = [read for *_, read in self._watched.values()]
        self._arrays = [pair for pair in self._containers if isinstance(pair[0], np.ndarray)]
        self._lists: list[Any] = [x for x, _ in self._containers if isinstance(x, list | dict)]
        self._lists += [each.values() for each in self._lists if isinstance(each, dict)]
        self._lengths, self._values = list(map(len, self._lists)), list(self._read())

    @property
    def changed(self) -> bool:
        try:
            if any(map(operator.is_not, self._read(), self._values)):
                return True
        except ValueError:  # a closure's cell has been emptied
            return True
        resized = list(map(len, self._lists)) != self._lengths
        return resized or not all(starmap(_same, self._arrays))

    def restore(self) -> None:
        """Undo what a trial call did to lists, dicts and arrays."""
        for container, copy in self._containers:
            if _same(container, copy):
                continue
            if isinstance(container, dict):
                container.clear()
                container.update(copy)
            else:
                container[slice(None) if isinstance(container, list) else ...] = copy

    def _read(self) -> Iterator[Any]:
        return chain(map(operator.call, self._readers), *self._lists)

    def _follow(self, value: Any) -> None:
        kind = type(value)
        if kind in _ATOMS or isinstance(value, np.number | np.bool_) or _is_harmless(value):
            return
        if id(value) not in self._seen:
            self._seen[id(value)] = value
            for part in self._parts(value):
                self._follow(part)

    def _parts(self, value: Any) -> Iterator[Any]:
        kind = type(value)
        if kind is tuple:
            yield from value
        elif kind in (list, dict) and len(value) <= self.largest:
            self._containers.append((value, value.copy()))
            yield from _entries(value)
        elif kind is np.ndarray and value.size <= self.largest and value.dtype.kind in "biuf":
            self._containers.append((value, value.copy()))
        elif kind is partial:
            yield from (value.func, value.args, value.keywords)
        elif kind is MethodType:
            yield from (value.__func__, value.__self__)
        elif kind is ModuleType:
            yield from (self._watch(value, name, ABSENT) for name in [*self._attributes])
        elif kind is FunctionType:
            yield from self._reach(value)
        elif kind is SimpleNamespace:
            yield from self._members(vars(value))
        elif _is_plain(kind) and hasattr(value, "__dict__"):
            yield from self._members_of(value)
        else:
            yield from self._opaque(value)

    def _opaque(self, value: Any) -> Iterator[Any]:
        raise OpaqueError(type(value).__name__)

    def _members_of(self, instance: Any) -> Iterator[Any]:
        for owner in (instance, *type(instance).__mro__[:-1]):
            yield from self._members(vars(owner), "__call__")

    def _reach(self, function: FunctionType) -> Iterator[Any]:
        names, attributes, has_effects = _names(self._watch(function, "__code__"))
        if has_effects:
            yield from self._opaque(function.__code__)
        self._attributes |= attributes
        for name in names:
            found = self._watch(function.__globals__, name, ABSENT)
            yield vars(builtins).get(name) if found is ABSENT else found
        yield from (self._watch(c, "cell_contents") for c in function.__closure__ or ())
        yield from (self._watch(function, x) for x in ("__defaults__", "__kwdefaults__"))
        yield from self._members(vars(function)) if vars(function) or has_effects else ()

    def _members(self, namespace: Mapping[str, Any], *more: str) -> Iterator[Any]:
        return (self._watch(namespace, name, ABSENT) for name in [*self._attributes, *more])

    def _watch(self, owner: Any, name: str, *default: Any) -> Any:
        """An attribute, or the entry of a namespace."""
        read = owner.get if isinstance(owner, Mapping) else partial(getattr, owner)
        watch = owner, name, partial(read, name, *default)
        return self._watched.setdefault((id(owner), name), watch)[2]()


@lru_cache(maxsize=1024)
def _names(code: CodeType) -> tuple[set[str], set[str], bool]:
    """The globals and attributes that the code or its inner functions name, and any effects."""
    names, attributes, codes, has_effects = set[str](), set[str](), [code], False
    for each in codes:
        codes += [inner for inner in each.co_consts if isinstance(inner, CodeType)]
        for step in dis.get_instructions(each):
            op, name = step.opname, step.argval
            rebinds = op in ("STORE_DEREF", "DELETE_DEREF") and name in code.co_freevars
            has_effects |= rebinds or op.startswith((*_EFFECTS, "LOAD_BUILD_CLASS", "LOAD_SUPER"))
            if op.endswith(("_GLOBAL", "LOAD_NAME")):
                names.add(name)
            elif op.endswith(("_ATTR", "_METHOD")):
                if name.startswith("__") or name in _FILE_METHODS:
                    has_effects = True
                else:
                    attributes.add(name)
    return names, attributes, has_effects


def _is_harmless(value: Any) -> bool:
    if isinstance(value, np.ufunc):  # others may wrap Python code
        return getattr(np, value.__name__, None) is value
    in_math = type(value) is type(abs) and value.__module__ == "math"
    return in_math or id(value) in _HARMLESS


def _is_plain(kind: type) -> bool:
    """Whether its instances merely hold attributes."""
    members = (pair for base in kind.__mro__[:-1] for pair in vars(base).items())
    special = {name[2:-2] for name, member in members if name[:2] == "__" and callable(member)}
    return special <= set(_PLAIN.split())


def _entries(container: Any) -> list[Any]:
    return [*container, *container.values()] if isinstance(container, dict) else container


def _same(container: Any, copy: Any) -> bool:
    if isinstance(container, np.ndarray):
        return container.shape == copy.shape and container.tobytes() == copy.tobytes()
    now, before = _entries(container), _entries(copy)
    return len(now) == len(before) and all(map(operator.is_, now, before))
