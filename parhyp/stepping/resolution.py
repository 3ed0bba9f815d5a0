"""The longest step that resolves what sources and boundary data do in time.

Time is cut into spans, whose lengths are powers of two. A span is resolved if a step of its length
would integrate the data well. The result depends on the time and the next frame alone, so a restart
takes the same steps.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from parhyp.discretization.signals import FEW_PLACES, Signal, Signals
from parhyp.grid.boundary_data import Indices
from parhyp.grid.mesh import Array

_UNIT = math.sqrt(1.25)  # of the spans; irrational, so that they meet no round period
_NODES = np.array([0, 0.24, 0.51, 0.77, 1])  # uneven, against aliasing
_WEIGHTS = np.array([0.12, 0.255, 0.265, 0.245, 0.115])
_SPANS, _SPANS_WHEN_STILL = 128, 512  # at least, up to the next frame; all are sampled
_STILL = 4.0  # cells that the initial waves cross until then
_DEEPEST = 12  # halvings of those spans
_TOLERANCE = 0.008
_SHARE = 0.2  # of what one pulse or swing delivers; against it, a short span's error is measured
_STRETCH = 1.5  # a step may be this much longer than a resolved span
_SURGE = 3.0  # the least excess speed that counts, of data that follow the inner state
# Where a parameter slows the waves, steps still suit this share of their top speed. Longer ones
# would not shrink in proportion to the cells, and would cost the order.
_LEAST_SPEED = 0.5
_NOISE = 1e-10

Span = tuple[float, float]


class _Summary(NamedTuple):
    """Of a span: for each name in each signal, means over the places."""

    bend: Array  # the distance from the curve that the steps integrate exactly
    wiggle: Array  # the distance from a parabola
    size: Array
    swing: Array
    departure: Array  # from the value at the start of the run
    noise: Array
    frequency: Array  # of given states, and of those that follow the inner state


class Resolution:
    """`degree` is that of the polynomials in time which the steps can follow: 1 or 2."""

    def __init__(self, signals: Signals, t_start: float, degree: int, *, is_fixed: bool) -> None:
        self._signals, self._origin, self._degree = signals, t_start, degree
        self._target, self._is_still, self._is_fixed = math.nan, False, is_fixed
        self._summaries: dict[Span, _Summary] = {}
        steady = [signal for signal in signals.found if not signal.varies]
        self._steady = _frequencies(steady, signals.sample(steady, np.array([t_start])), 1)[0]
        self.varies = any(signal.varies for signal in signals.found + signals.widely)

    def longest(
        self, time: float, dt: float, target: float, frequency: float
    ) -> tuple[float, float]:
        """The step, shortened to resolve the data, and the frequency of the states that enter.

        `frequency` is that of the waves in the domain. A fixed step cannot close in on a short
        span, so it is told the length of that span.
        """
        (given, following), longest, finest = self._steady.tolist(), dt, dt
        if self.varies and target > time >= self._origin:
            if target != self._target:
                self._look_ahead(target)
            given = max(given, self._least_frequency)
            top = max(self._base, math.ceil(math.log2(dt / _UNIT / _STRETCH)))
            for (start, end), is_enough in self._leaves(time, top):
                if start >= time + (dt if self._is_fixed else longest):
                    break
                if not is_enough:
                    finest = min(finest, _STRETCH * (end - start))
                    longest = min(longest, max(finest, start - time))
            first = self._index(time, self._base)
            for index in range(first, self._index(min(time + longest, target), self._base) + 1):
                if summary := self._summaries.get(self._span(self._base, index)):
                    given = max(given, summary.frequency[0])
                    following = max(following, summary.frequency[1])
        entering = max(given, following * (following > _SURGE * frequency))
        return finest if self._is_fixed else longest, float(entering)

    def _look_ahead(self, target: float) -> None:
        """Sample all the time up to the target, for the size of what happens in it."""
        length = target - self._origin
        is_still = self._signals.initial_frequency * length < _STILL
        if is_still != self._is_still or len(self._summaries) > 16 * _SPANS_WHEN_STILL:
            self._summaries.clear()
        self._target, self._is_still = target, is_still
        self._verdicts: dict[tuple[int, int], bool] = {}
        self._varying = [
            s for s in (self._signals.found, self._signals.widely)[is_still] if s.varies
        ]
        self._first = list(
            map(np.nan_to_num, self._signals.sample(self._varying, np.array([self._origin])))
        )
        is_cheap = is_still and self._signals.cells <= 4 * FEW_PLACES
        count = _SPANS_WHEN_STILL if is_cheap else _SPANS
        self._base = math.floor(math.log2(length / count / _UNIT))
        spans = self._level(self._base)
        self._sample(spans)
        size, swing, departure = (
            np.array([getattr(self._summaries[span], name) for span in spans])
            for name in ("size", "swing", "departure")
        )
        amount = np.minimum(size.sum(axis=0), departure.sum(axis=0)) * _UNIT * 2.0**self._base
        pulses = swing.sum(axis=0) / np.maximum(departure.max(axis=0), 1e-300) / 2
        fastest = max(self._summaries[span].frequency[0] for span in spans)
        self._least_frequency = _LEAST_SPEED * fastest * self._signals.waves_vary
        self._allowance = _SHARE * amount / np.maximum(pulses, 1)

    def _leaves(self, time: float, top: int) -> Iterator[tuple[Span, bool]]:
        """From this time on, the longest resolved spans, and whether they have the `top` level."""
        todo = [(top, self._index(time, top))]
        following = todo[0][1]
        while todo:
            level, index = todo.pop()
            start, end = span = self._span(level, index)
            if start >= self._target:
                return
            if end > time:
                if self._is_resolved(level, index):
                    yield span, level == top or end == self._target
                else:
                    todo += [(level - 1, 2 * index + 1), (level - 1, 2 * index)]
            if not todo and following < self._index(time, top) + 2:
                todo.append((top, following := following + 1))

    def _is_resolved(self, level: int, index: int) -> bool:
        if (verdict := self._verdicts.get((level, index))) is None:
            start, end = span = self._span(level, index)
            if start >= self._target or level <= self._base - _DEEPEST:
                return True
            halves = (self._is_resolved(level - 1, 2 * index + k) for k in range(2))
            if verdict := level <= self._base or all(halves):
                if span not in self._summaries:
                    self._sample(self._level(level) if level > self._base else [span])
                own = self._summaries[span]
                slack = self._allowance / max(end - start, 1e-300) + own.noise / _TOLERANCE
                too_much = (own.bend > _TOLERANCE * (own.size + slack)) | (
                    own.wiggle > _TOLERANCE * (own.swing + slack)
                )
                verdict = not too_much.any()
            self._verdicts[level, index] = verdict
        return verdict

    def _index(self, time: float, level: int) -> int:
        return math.floor((time - self._origin) / (_UNIT * 2.0**level))

    def _span(self, level: int, index: int) -> Span:
        start, end = (self._origin + k * _UNIT * 2.0**level for k in (index, index + 1))
        return start, min(end, self._target)

    def _level(self, level: int) -> list[Span]:
        spans = (self._span(level, k) for k in range(self._index(self._target, level) + 1))
        return [span for span in spans if span[0] < self._target]

    def _sample(self, spans: Sequence[Span]) -> None:
        spans = [span for span in spans if span not in self._summaries]
        batch = 2 * _SPANS if all(first.shape[2] <= 256 for first in self._first) else 16
        for k in range(0, len(spans), batch):
            starts, ends = np.array(some := spans[k : k + batch]).T
            nodes = starts + _NODES[:, None] * (ends - starts)
            nodes[-1] = ends
            times, index = np.unique(nodes, return_inverse=True)
            values = self._signals.sample(self._varying, times)
            index = index.reshape(nodes.shape)
            parts = [self._measures(*pair, index) for pair in zip(values, self._first, strict=True)]
            measures = np.concatenate(parts, axis=2).swapaxes(0, 1)
            frequencies = _frequencies(self._varying, values, len(times))[index].max(axis=0)
            for span, own, frequency in zip(some, measures, frequencies, strict=True):
                self._summaries[span] = _Summary._make([*own, frequency])

    def _measures(self, values: Array, first: Array, index: Indices) -> Array:
        """`[measure, span, name]`, from `[time, name, place]`. A span with a fault has none."""
        measures = np.zeros((6, index.shape[1], values.shape[1]))
        moving = (values != first).any(axis=(0, 2))
        at_nodes = values[:, moving][index]

        def mean(each: Array) -> Array:
            return np.tensordot(_WEIGHTS, abs(each).mean(axis=3), 1)

        with np.errstate(all="ignore"):
            wiggle = mean(np.tensordot(_OFF_CURVE[2], at_nodes, 1))
            bend = mean(np.tensordot(_OFF_CURVE[1], at_nodes, 1)) if self._degree < 2 else wiggle
            swing, departure = np.ptp(at_nodes, axis=0).mean(axis=2), at_nodes - first[0, moving]
            measures[:5, :, moving] = bend, wiggle, mean(at_nodes), swing, mean(departure)
            measures[2][:, ~moving] = abs(first[0, ~moving]).mean(axis=1)
        measures[5] = _NOISE * measures[2].max(axis=1, keepdims=True)
        return np.nan_to_num(measures, posinf=0)


def _off_curve(through: list[int]) -> Array:
    """The matrix that takes from the nodes' values the polynomial through some of them."""
    powers, curve = np.vander(_NODES, len(through)), np.zeros((len(_NODES),) * 2)
    curve[:, through] = powers @ np.linalg.inv(powers[through])
    return np.eye(len(_NODES)) - curve


_OFF_CURVE = {1: _off_curve([0, 4]), 2: _off_curve([0, 2, 4])}


def _frequencies(signals: Sequence[Signal], values: Sequence[Array], count: int) -> Array:
    """`[time, kind]`: the largest of the given states, and of those that follow the inner one."""
    largest = np.zeros((count, 2))
    for signal, each in zip(signals, values, strict=True):
        if signal.frequency:
            kind = int(signal.reads_inside)
            largest[:, kind] = np.maximum(largest[:, kind], signal.frequency(each))
    return largest
