"""A step with constant coefficients, multiplied out into one weight per neighbour."""

import math
from collections import defaultdict

from parhyp.formulas import Expr, Formula, Vector, walk

# (variable or None, its offset along x and y, the powers of scalars such as Δt) -> coefficient
Polynomial = dict[tuple[Expr | None, tuple[int, int], tuple[int, ...]], float]

_SIGNS = {"add": (1, 1), "sub": (1, -1), "neg": (-1,)}


def as_one_stencil(linear: Vector) -> Vector:
    """The same formulas as Σ weight · neighbour.

    A kernel then works the weights out once per step, and has no intermediate rows to keep.
    """
    nodes = list(walk(linear, stop=_is_leaf))
    scalars = [node for node in nodes if _is_leaf(node) and node.op not in ("load", "constant")]
    known: dict[Expr, Polynomial] = {}
    for node in nodes:
        if _is_leaf(node):
            powers = tuple(int(node is scalar) for scalar in scalars)
            key = (node if node.op == "load" else None, (0, 0), powers)
            known[node] = {key: 1.0 if node.value is None else node.value}
        else:
            known[node] = _combined(node, [known[arg] for arg in node.args])
    return Vector(_collected(known[formula], scalars) for formula in linear)


def _is_leaf(node: Expr) -> bool:
    return node.op not in ("shift", "mul", *_SIGNS)


def _combined(node: Expr, args: list[Polynomial]) -> Polynomial:
    total: Polynomial = defaultdict(float)
    if node.op == "shift":
        for (variable, (i, j), powers), value in args[0].items():
            total[variable, (i + node.data[0], j + node.data[1]), powers] = value
    elif node.op == "mul":
        uniform, varying = args if node.args[0].varies < node.args[1].varies else args[::-1]
        for (_, _, more), factor in uniform.items():
            for (variable, offset, powers), value in varying.items():
                total[variable, offset, tuple(map(int.__add__, powers, more))] += factor * value
    else:
        for sign, polynomial in zip(_SIGNS[node.op], args, strict=True):
            for key, value in polynomial.items():
                total[key] += sign * value
    return total


def _collected(polynomial: Polynomial, scalars: list[Expr]) -> Formula:
    terms: dict[Expr, list[tuple[tuple[int, ...], float]]] = defaultdict(list)
    for (variable, (i, j), powers), value in polynomial.items():
        if variable is not None and value:
            terms[variable.shift(0, i).shift(1, j)].append((powers, value))
    # At rest, mirror images have the same weight but for its sign, and share one product.
    groups: dict[Expr, Formula] = defaultdict(int)
    for neighbour, parts in terms.items():
        sign = math.copysign(1, min(parts)[1])
        weight = sum(sign * c * math.prod(map(pow, scalars, powers)) for powers, c in sorted(parts))
        groups[weight] += sign * neighbour
    products = [weight * neighbours for weight, neighbours in groups.items()]
    # Several short sums keep the processor busy, where one long one would wait for itself.
    return sum(sum(products[k : k + 8]) for k in range(0, len(products), 8))
