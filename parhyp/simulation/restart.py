"""Continuing from a stored frame."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from parhyp.discretization.space import Space
from parhyp.errors import InputError
from parhyp.output.files import PathLike, as_path
from parhyp.output.frame import Moment, Run, Series
from parhyp.output.reader import StoredFrame, read_catalogue
from parhyp.parallel import together
from parhyp.simulation.recording import Watchlist

Difference = tuple[str, str]  # what the file has, and what this run has


@dataclass(frozen=True)
class Start:
    """What a run begins with, apart from its state."""

    moment: Moment
    watchlist: Watchlist
    series: Series
    extends: Path | None = None  # the file to which this run's frames could be appended


def restore(
    space: Space, run: Run, watchlist: Watchlist, path: PathLike, index: int | None
) -> Start:
    """Collective. Set the state from a frame, by default the last that is restartable.

    Each rank reads its own part.
    """
    grid = space.grid
    with together(grid.comm):
        last = _last_restartable(path)
        frame = last if index is None else StoredFrame(path, index)
        if not frame.restartable:
            raise InputError(
                f"frame {index} of {path} is a small one, for pictures; restart from a full one, "
                f"such as {last.index}"
            )
        if difference := next(_differences(frame.run, run, watchlist), None):
            raise InputError(
                f"{path} has {difference[0]}, but this run has {difference[1]}; restart with the "
                "file's settings, or start afresh"
            )
        for site in grid.layout:
            window = grid.window(site)
            for name, values in zip(run.unknowns(site), grid.view(space.state, site), strict=True):
                values[...] = frame.read_window(name, site, window)
        series = frame.series()
    # A series that is not asked for again goes on all the same, or it would have a gap.
    watchlist = Watchlist.of(frame.run) | watchlist
    return Start(frame.moment, watchlist, series, frame.path if frame.index == last.index else None)


def _last_restartable(path: PathLike) -> StoredFrame:
    if (last := StoredFrame(path)).restartable:
        return last
    full = [k for k, entry in enumerate(read_catalogue(as_path(path))[1]) if entry.restartable]
    if not full:
        raise InputError(f"{path} holds only small frames, which are for pictures; start afresh")
    return StoredFrame(path, full[-1])


def _differences(stored: Run, run: Run, watchlist: Watchlist) -> Iterator[Difference]:
    """The most telling first. What an older file does not record is not compared."""
    old, new = stored.settings, run.settings
    yield from _unequal("{} cells", *("x".join(map(str, of.mesh.cells)) for of in (stored, run)))
    yield from _unequal("the domain {}", list(stored.mesh.domain), list(run.mesh.domain))
    yield from _unequal("{}", *(_periodicity(of) for of in (stored, run)))
    equation, ours = old.get("equation"), new["equation"]
    if isinstance(equation, dict):
        yield from _unequal("the equation {}", equation["name"], ours["name"])
        yield from _unequal_options(ours["name"], equation["parameters"], ours["parameters"])
    yield from _unequal("the variables {}", *(", ".join(of.variables) for of in (stored, run)))
    for name, checksum in old.get("medium", {}).items():
        if new["medium"].get(name) != checksum:
            yield f"one field {name} in {ours['name']}", "another"
    flux, our_flux = old.get("flux_sample", new["flux_sample"]), new["flux_sample"]
    if len(flux) != len(our_flux) or not np.allclose(flux, our_flux, rtol=1e-9, atol=0):
        yield f"one definition of {ours['name']}", "other formulas"
    (scheme, options), (our_scheme, our_options) = _parts(old["scheme"]), _parts(new["scheme"])
    yield from _unequal("the scheme {}", scheme, our_scheme)
    yield from _unequal_options(scheme, options, our_options)
    yield from _unequal(
        "unknowns at {}", *([site.name for site in of.layout] for of in (stored, run))
    )
    for name, point in Watchlist.of(stored).probes.items():
        if (moved := watchlist.probes.get(name, point)) != point:
            yield f"the probe {name} at {list(point)}", f"it at {list(moved)}"


def _unequal(wording: str, old: Any, new: Any) -> Iterator[Difference]:
    if old != new:
        yield wording.format(old), wording.format(new)


def _unequal_options(owner: str, old: dict[str, Any], new: dict[str, Any]) -> Iterator[Difference]:
    for key in new:
        if key in old and old[key] != new[key]:
            yield f"{owner} with {key}={old[key]}", f"{key}={new[key]}"


def _periodicity(run: Run) -> str:
    axes = [name for name, periodic in zip("xy", run.mesh.periodic, strict=False) if periodic]
    return f"periodic sides in {' and '.join(axes)}" if axes else "no periodic sides"


def _parts(spelling: str) -> tuple[str, dict[str, str]]:
    name, _, text = spelling.partition(":")
    return name, dict(option.partition("=")[::2] for option in text.split(","))
