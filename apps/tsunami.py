"""An earthquake sends a tsunami past an island and onto a coast.

    python tsunami.py [terrain.tif]

takes ten seconds, and draws inundation.png and gauges.png. Without a raster it makes one up.
"""

import sys

import numpy as np
import xarray as xr

import parhyp as ph

WEST, SOUTH = 500e3, 4200e3  # in UTM coordinates


def made_up_terrain():
    x = xr.DataArray(np.arange(0, 20_001, 100.0), dims="x")
    y = xr.DataArray(np.arange(0, 12_001, 100.0), dims="y")
    shelf = ((x - 17e3 - 800 * np.cos(y / 1900)) / 250).clip(min=-40)
    island = 42 * np.exp(-((x - 11e3) ** 2 + (y - 7e3) ** 2) / 1500**2)
    return (shelf + island).assign_coords(x=WEST + x, y=SOUTH + y)


def uplift(x, y):
    """What a long fault off the coast has done to the sea."""
    return dict(eta=2 * np.exp(-(((x - WEST - 4e3) / 1500) ** 2)), u=0, v=0)


def tsunami(terrain):
    water = ph.ShallowWater(bottom=terrain, manning=0.025)
    sides = dict(left=ph.Outflow(), right=ph.Wall(), bottom=ph.Wall(), top=ph.Wall())
    return ph.Problem(water, [(WEST, WEST + 20e3), (SOUTH, SOUTH + 12e3)], uplift, sides, 1800)


GAUGES = {"shelf": (WEST + 7e3, SOUTH + 6e3), "harbour": (WEST + 16e3, SOUTH + 7e3)}

if __name__ == "__main__":
    problem = tsunami(ph.raster(sys.argv[1]) if sys.argv[1:] else made_up_terrain())
    flood = ph.solve(problem, ph.MUSCL(), (300, 180), probes=GAUGES, maps=True)
    flood.plot("max_eta", "inundation.png")
    flood.plot_series("eta@harbour", "gauges.png")
