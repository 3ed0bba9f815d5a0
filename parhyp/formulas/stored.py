"""Derived formulas in the cache, as tables of operations. Nothing in such a file is ever run."""

import hashlib
import json
from collections.abc import Callable, Iterable
from functools import cache
from pathlib import Path

from parhyp.cache import cached
from parhyp.formulas.expression import Expr, Formula, Vector, node, walk


def remembered(
    given: Iterable[Iterable[Formula]], derive: Callable[[], list[Vector]], *remarks: str
) -> list[Vector]:
    """What `derive` returns, which must follow from the given formulas and the remarks alone."""
    question = json.dumps([_table(map(Vector, given)), remarks, _version()])
    key = hashlib.sha256(question.encode()).hexdigest()
    rows, vectors = json.loads(cached(key, lambda: json.dumps(_table(derive())).encode()))
    nodes: list[Expr] = []
    for op, data, *args in rows:
        nodes.append(node(op, tuple(nodes[k] for k in args), data))
    return [Vector(nodes[k] for k in vector) for vector in vectors]


def _table(vectors: Iterable[Vector]) -> tuple[list[list[object]], list[list[int]]]:
    vectors = list(vectors)
    index = {part: k for k, part in enumerate(walk(x for vector in vectors for x in vector))}
    rows = [[part.op, part.data, *(index[arg] for arg in part.args)] for part in index]
    return rows, [[index[x] for x in vector] for vector in vectors]


@cache
def _version() -> str:
    """A hash of the code that derives, so that no answer outlives it."""
    package = Path(__file__).parents[1]
    files = sorted([*package.glob("formulas/*.py"), *package.glob("equations/*.py")])
    return hashlib.sha256(b"".join(map(Path.read_bytes, files))).hexdigest()
