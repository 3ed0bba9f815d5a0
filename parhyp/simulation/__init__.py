"""One run from start to finish: its settings, frames, series, restart and stop."""

from parhyp.simulation.simulation import Simulation, solve

__all__ = ["Simulation", "solve"]
