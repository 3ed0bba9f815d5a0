"""The elementary operations of a formula, and what each means for numbers."""

from collections.abc import Callable
from typing import Any

import numpy as np

COMPARISONS = ("lt", "le", "eq")
LOGIC = ("and", "or", "not")

OPERATIONS: dict[str, Callable[..., Any]] = {
    "add": np.add,
    "sub": np.subtract,
    "mul": np.multiply,
    "div": np.divide,
    "neg": np.negative,
    "abs": np.absolute,
    "sqrt": np.sqrt,
    "min": np.minimum,
    "max": np.maximum,
    # These six are calls of the C maths library, and cost as much as dozens of products.
    "exp": np.exp,
    "log": np.log,
    "sin": np.sin,
    "cos": np.cos,
    "tanh": np.tanh,
    "pow": np.power,
    "lt": np.less,
    "le": np.less_equal,
    "eq": np.equal,
    "and": np.logical_and,
    "or": np.logical_or,
    "not": np.logical_not,
    "where": np.where,
}
