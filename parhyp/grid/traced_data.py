"""A state that is given as a function, evaluated from its trace at many times at once."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from parhyp.formulas import evaluate
from parhyp.formulas.tracing import POSITION, TIME, Tracer
from parhyp.grid.mesh import Array
from parhyp.grid.sampling import Sampler
from parhyp.grid.water_level import as_depth, shore_rows


class TracedData:
    def __init__(self, sampler: Sampler, function: Callable[..., Any], t_start: float) -> None:
        def call(*args: Any) -> list[Any]:
            *position, time = args
            return [dict.copy(function(*(x.copy() for x in position), time))]

        self._law = law = sampler.law
        self._positive = [law.primitive_names.index(name) for name in law.nonzero_names]
        ranges = dict(zip(POSITION, sampler.grid.mesh.bounds, strict=False))
        self._tracer = Tracer(call, [function], ranges, (t_start, t_start + 1))

    def at(
        self, times: Sequence[float], position: Sequence[Array], bottom: Array | None = None
    ) -> Array | None:
        """Primitives `[variable, time, ...]`. None if the function must be called instead.

        Over a `bottom`, it may give the level of water. The `shore_rows` then follow.
        """
        law, trace = self._law, self._tracer.trace
        if not trace:
            return None
        given = trace.results[0]
        level = None if bottom is None else as_depth("the data", given, law)
        if set(given := level or given) - set(law.absent_names) != set(law.primitive_names):
            return None
        known: dict[Any, Any] = {**trace.numbers, **dict(zip(POSITION, position, strict=False))}
        known[TIME] = np.reshape(times, (-1, *[1] * position[0].ndim))
        w = evaluate([given[name] for name in law.primitive_names], known)
        if level and bottom is not None:
            w = np.concatenate([np.maximum(w[:1] - bottom, 0), w[1:], shore_rows(w[0], bottom)])
        is_positive = (w[self._positive] > 0).all() and not (law.dries and (w[0] < 0).any())
        return w if np.isfinite(w).all() and is_positive else None
