"""Formulas as plain data: `input NAME`, `number VALUE`, or `mul 0 2` of earlier steps."""

from collections.abc import Iterable, Mapping, Sequence

from parhyp.formulas.expression import Expr, as_expr, node, symbol, walk
from parhyp.formulas.operations import OPERATIONS


def to_steps(results: Iterable[Expr], names: Mapping[Expr, str]) -> tuple[list[str], list[int]]:
    """The steps, and which of them are the results. `names` are those of the inputs."""
    results = list(results)
    index = {n: k for k, n in enumerate(walk(results, stop=lambda n: n.value is not None))}
    steps = []
    for current in index:
        if current.value is not None:
            steps.append(f"number {current.value!r}")
        elif current.op in OPERATIONS:
            steps.append(" ".join([current.op, *(str(index[arg]) for arg in current.args)]))
        else:
            steps.append(f"input {names.get(current, current)}")
    return steps, [index[result] for result in results]


def from_steps(steps: Sequence[str]) -> list[Expr]:
    """Each step's formula. An input becomes the symbol of its name."""
    formulas: list[Expr] = []
    for op, _, rest in (step.partition(" ") for step in steps):
        if op in OPERATIONS:
            formulas.append(node(op, tuple(formulas[int(k)] for k in rest.split())))
        else:
            formulas.append(as_expr(float(rest)) if op == "number" else symbol(rest))
    return formulas
