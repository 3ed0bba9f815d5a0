"""The file format, as docs/output.md describes it. Add to it, but change nothing."""

import dataclasses
import json
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import numpy as np

from parhyp.errors import OutputError
from parhyp.grid.layout import Place, Site
from parhyp.grid.mesh import AXIS_NAMES, Array, Mesh
from parhyp.output.frame import Moment, Run
from parhyp.output.geometry import Outline
from parhyp.output.quantities import MEDIUM
from parhyp.version import __version__

FORMAT = "parhyp"
VERSION = 2
PLAIN_VERSION = 1  # without a mapping and obstacles, which its readers would overlook
UNFINISHED = "unfinished"  # the group of the frame that is being written
MEDIUM_GROUP = "medium"
FLUID, VERTICES = "geometry/fluid", "geometry/vertices"


@dataclasses.dataclass(frozen=True)
class Entry:
    """What a stored frame says about itself."""

    moment: Moment
    variables: tuple[str, ...]
    restartable: bool
    precision: int  # bytes per number
    stopped: str | None = dataclasses.field(compare=False)  # may be added to a stored frame

    def holds_state(self, run: Run) -> bool:
        """Whether it has all primitives."""
        return set(run.primitive) <= set(self.variables)

    def holds_medium(self, run: Run) -> bool:
        """Whether it has what derived quantities read of it. Pictures of water need the bottom."""
        return self.holds_state(run) or run.bottom is not None


def frame_key(index: int) -> str:
    return f"frames/{index:06d}"


def field_key(site: Site, name: str) -> str:
    group = MEDIUM_GROUP if name.startswith(MEDIUM) else "fields"
    return f"{group}/{escape(site.name)}/{escape(name.removeprefix(MEDIUM))}"


def exact_key(name: str) -> str:
    return f"exact/{escape(name)}"


def series_key(name: str) -> str:
    return f"series/{escape(name)}"


def edges_key(axis: int) -> str:
    return f"edges/{AXIS_NAMES[axis]}"


def corners_key(axis: int) -> str:
    return f"geometry/corners/{AXIS_NAMES[axis]}"


def force_key(name: str) -> str:
    return f"forces/{escape(name)}"


def thickness(run: Run) -> float:
    """Of the cells that XDMF shows, along the axes that the run lacks."""
    spans = zip(run.outline.bounds, run.mesh.cells, strict=True)
    return min((high - low) / n for (low, high), n in spans)


def escape(name: str) -> str:
    """A user's name with what HDF5 or XDMF would take for syntax percent-encoded."""
    return percent_encode(r"[%/:\s\x00-\x1f\ud800-\udfff]|^\.", name)


def unescape(key: str) -> str:
    return unquote(key, errors="surrogatepass")


def percent_encode(pattern: str, text: str) -> str:
    def code(match: re.Match[str]) -> str:
        return "".join(f"%{byte:02X}" for byte in match[0].encode(errors="surrogatepass"))

    return re.sub(pattern, code, text)


def write_header(file: Any, run: Run) -> None:
    mesh, outline = run.mesh, run.outline
    _set_attributes(
        file,
        format=FORMAT,
        format_version=PLAIN_VERSION if outline.is_plain else VERSION,
        parhyp_version=__version__,
        frame_count=0,
    )
    file["run"] = _json(
        {
            "mesh": {k: getattr(mesh, k) for k in ("domain", "cells", "periodic", "symmetry")},
            "layout": [dataclasses.asdict(site) for site in run.layout],
            "conserved": run.conserved,
            "primitive": run.primitive,
        }
        | ({} if outline.is_plain else {"geometry": dataclasses.asdict(outline)})
    )
    file["settings"] = _json(dict(run.settings))
    for axis in range(mesh.ndim):
        file[edges_key(axis)] = mesh.coordinate(axis, np.arange(mesh.cells[axis] + 1.0))
        for site in run.layout:
            file[f"coordinates/{escape(site.name)}/{AXIS_NAMES[axis]}"] = mesh.centres(site, axis)
    _create_large_group(file, "frames")


def write_settings(file: Any, index: int, settings: Mapping[str, Any]) -> None:
    """Give the unfinished frame its settings: a link to those before it, if they are the same."""
    text, before = _json(dict(settings)), file[frame_key(index - 1) if index else "/"]["settings"]
    file[UNFINISHED]["settings"] = before if before[()] == text else text


def share_medium(file: Any, index: int) -> None:
    """Give the unfinished frame a link to the medium of an earlier one."""
    file[UNFINISHED][MEDIUM_GROUP] = file[frame_key(index)][MEDIUM_GROUP]


def write_series(group: Any, series: Mapping[str, Array]) -> None:
    if series:
        _create_large_group(group, "series")
    for name, rows in series.items():
        group[series_key(name)] = rows


def check_format(file: Any, path: Path) -> None:
    mark = file.attrs.get("format")
    if not isinstance(mark, bytes) or mark.decode(errors="replace") != FORMAT:
        raise OutputError(f"{path} was not written by parhyp; give the output file of a run")
    if (version := file.attrs["format_version"]) > VERSION:
        raise OutputError(
            f"{path} has format version {version}, and this parhyp reads up to {VERSION}; "
            "upgrade parhyp"
        )


def frame_count(file: Any) -> int:
    return int(file.attrs["frame_count"])


def publish(file: Any, index: int) -> None:
    """Make the unfinished frame the last one."""
    file.move(UNFINISHED, frame_key(index))
    file.attrs.modify("frame_count", index + 1)


def mark_stopped(file: Any, index: int, reason: str) -> None:
    _set_attributes(file[frame_key(index)], stopped=reason)


def read_run(file: Any, index: int | None = None) -> Run:
    """The run, with the settings that it began with or those in force at one frame."""
    stored = json.loads(file["run"][()])
    mesh = stored["mesh"]
    group = file if index is None else file[frame_key(index)]
    return Run(
        Mesh(
            tuple(map(tuple, mesh["domain"])),
            tuple(mesh["cells"]),
            tuple(mesh["periodic"]),
            mesh.get("symmetry"),
        ),
        tuple(
            Site(
                site["name"],
                tuple(Place(place["centre"], place["averaged"]) for place in site["places"]),
                site["primitive"],
                site.get("hidden", False),
            )
            for site in stored["layout"]
        ),
        tuple(stored["conserved"]),
        tuple(stored["primitive"]),
        json.loads(group["settings"][()]),
        _outline(**stored["geometry"]) if "geometry" in stored else None,
    )


def _outline(bounds: Any, is_mapped: bool, is_curved: bool, obstacles: Any, **_: Any) -> Outline:
    return Outline(tuple(map(tuple, bounds)), is_mapped, is_curved, tuple(obstacles))


def write_entry(group: Any, entry: Entry) -> None:
    _set_attributes(
        group,
        **dataclasses.asdict(entry.moment),
        variables=json.dumps(entry.variables),
        restartable=int(entry.restartable),
        precision=entry.precision,
        stopped=entry.stopped or "",
    )


def read_entry(file: Any, index: int | None) -> Entry:
    """Of a frame, or without an index of the unfinished one."""
    attributes = dict(file[UNFINISHED if index is None else frame_key(index)].attrs)
    known = (field.name for field in dataclasses.fields(Moment))
    return Entry(
        Moment(**{name: attributes[name].item() for name in known if name in attributes}),
        tuple(json.loads(attributes["variables"])),
        bool(attributes["restartable"]),
        int(attributes["precision"]),
        attributes["stopped"].decode() or None,
    )


def _create_large_group(parent: Any, name: str) -> None:
    """Tracking the order makes HDF5 index the names. Otherwise each access moves all of them."""
    parent.create_group(name, track_order=True)


def _set_attributes(group: Any, **values: Any) -> None:
    for name, value in values.items():
        is_text = isinstance(value, str)
        group.attrs[name] = np.bytes_(value.encode(errors="backslashreplace")) if is_text else value


def _json(data: Any) -> np.bytes_:
    # Fixed-length text needs no shared heap, and parallel HDF5 can handle it.
    return np.bytes_(json.dumps(data, default=lambda number: number.tolist()).encode())
