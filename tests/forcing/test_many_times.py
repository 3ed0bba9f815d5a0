"""Looking ahead calls a function once for many times, but only where that changes nothing."""

import math

import numpy as np
import pytest

import parhyp as ph

START, END = 0.41, 0.42


def from_table(t):
    try:
        return {41: 1.0}[int(100 * t)]
    except Exception:
        return 0.0


PULSES = {
    "where": lambda t: np.where((t > START) & (t < END), 1.0, 0.0),
    "interp": lambda t: np.interp(t, [START, 0.415, END], [0, 2, 0]),
    "if": lambda t: 1.0 if START < t < END else 0.0,
    "all": lambda t: 1.0 * np.all([t > START, t < END]),
    "counted truths": lambda t: 1.0 * ((t > START) + (t < END) == 2),
    "caught": from_table,
}


def filled_by(rate):
    def source(state, x, t):
        return dict(q=rate(t))

    basin = ph.Problem(ph.Advection(1.0), [(0, 1)], dict(q=0), ph.Periodic(), 1, source=source)
    return ph.solve(basin, "muscl", 4).gather("q").mean()


@pytest.mark.parametrize("pulse", PULSES)
def test_a_short_pulse_is_found_however_it_is_written(pulse):
    assert filled_by(PULSES[pulse]) == pytest.approx(END - START, rel=0.01)


def test_a_function_in_numpy_is_called_far_less_often_for_the_same_result(capsys):
    def run(sin):
        return filled_by(lambda t: print() or sin(3 * t)), len(capsys.readouterr().out)

    (together, few), (apart, many) = run(np.sin), run(math.sin)
    assert together == pytest.approx(apart, abs=1e-14)
    assert few < many / 10
