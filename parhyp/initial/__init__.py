"""The state from which a run starts: a function, arrays, or an earlier solution."""

from parhyp.initial.earlier import goes_on_unchanged
from parhyp.initial.filling import fill_initial_state

__all__ = ["fill_initial_state", "goes_on_unchanged"]
