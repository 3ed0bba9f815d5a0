"""Whether a velocity that drops out in 1D would act on the other variables."""

from collections.abc import Sequence

import numpy as np

from parhyp.equations.algebra import jacobian
from parhyp.equations.equation import Equation
from parhyp.equations.statement import Statement
from parhyp.formulas import evaluate, substitute, walk


def is_passive(equation: Equation, ndim: int, names: Sequence[str]) -> bool:
    """Whether the rates of the other primitives are the same without these, at trial states."""
    if not names or not equation._is_users("conserved", "flux", "source"):
        return True
    whole, random = Statement(equation, ndim, keeps=True), np.random.default_rng(0)
    w, source, named = whole.w, whole.rates, np.isin(whole.primitive_names, names)
    columns = [*jacobian(whole.conserved, w), *whole.transport(0), source]
    slopes = {g: 0.7 * (g.data < ndim) for g in walk(source) if g.op == "gradient"}
    entries = substitute((x for column in columns for x in column), {**slopes, **whole.numbers})

    def rates(state: np.ndarray) -> np.ndarray:
        """The others' rows of M in W_t + M W_x = S, and of S."""
        given = dict(zip([*w, *whole.fields], state, strict=True))
        values = evaluate(entries, given).reshape(-1, len(w)).T
        return np.linalg.solve(values[:, : len(w)], values[:, len(w) :])[~named]

    for state in random.uniform(0.1, 0.5, (4, len(w) + len(whole.fields))):
        moving = rates(state)
        state[: len(w)][named] = 0
        still = rates(state)
        still[:, :-1][:, named] = 0
        if (abs(moving - still) > 1e-9 * abs(still) + 1e-13 * abs(still).max()).any():
            return False
    return True
