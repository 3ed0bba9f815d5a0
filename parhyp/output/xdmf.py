"""The XDMF file that lets ParaView read the cell averages in an output file."""

import itertools
import math
import os
import re
from contextlib import suppress
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement, tostring

from parhyp.output import schema
from parhyp.output.files import back_up, replacing, reporting_write_faults, stamp
from parhyp.output.frame import Run

_BLOCK = 64  # bytes; a write within one block crosses no page, so a kill cannot tear it
_HEAD = b"""<?xml version="1.0" encoding="utf-8"?>
<Xdmf Version="2.0"><Domain>
<Grid Name="frames" GridType="Collection" CollectionType="Temporal">
"""
_FOOT = b"</Grid>\n</Domain></Xdmf>\n"
_HIDE, _SHOW = b"<?parhyp ", b"?>\n"  # readers skip what lies between these
_NOT_XML = r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]"


def xdmf_path(data: Path) -> Path:
    return data.with_suffix(".xdmf") if data.suffix == ".h5" else Path(f"{data}.xdmf")


class Index:
    """Lists the frames of the HDF5 file `data`, in order of time."""

    def __init__(self, data: Path, run: Run, entries: list[schema.Entry]) -> None:
        self._data, self._run, self.path = data, run, xdmf_path(data)
        self._grids: list[bytes] = []
        self._latest = -math.inf
        self._saved: tuple[int, ...] | None = None  # the file's stamp after our last write
        for index, entry in enumerate(entries):
            self._add(index, entry)

    def save(self, *, overwrite: bool = False) -> Path | None:
        """Write the whole file. Return the backup, if something else was in its place."""
        backup = None
        with replacing(self.path) as scratch:
            scratch.write_bytes(b"".join([_padded(_HEAD), *self._grids, _FOOT, _HIDE, _SHOW]))
            if self.path.exists() and not overwrite and not self.is_saved():
                names = (self.path.with_suffix(f".old{n}.xdmf") for n in itertools.count(1))
                backup = back_up(self.path, names)
        self._saved = stamp(self.path)
        return backup

    def is_saved(self) -> bool:
        """Whether the file says just what we would, apart from a last frame that a kill cost."""
        with suppress(OSError):
            found = _bare(self.path.read_bytes())
            versions = (self._grids, self._grids[:-1])
            return any(found == _bare(b"".join([_HEAD, *grids, _FOOT])) for grids in versions)
        return False

    def append(self, index: int, entry: schema.Entry) -> None:
        """Add a frame at the end of the file, which is well formed throughout."""
        if not self._add(index, entry):
            return
        if stamp(self.path) != self._saved:
            self.save()
            return
        grid = self._grids[-1]
        with reporting_write_faults(self.path), open(self.path, "r+b") as file:
            end = file.seek(0, os.SEEK_END)
            hidden = end - len(_SHOW)
            foot = hidden - len(_FOOT + _HIDE)
            new = b" " * (_BLOCK - len(_FOOT + _HIDE)) + grid + _FOOT
            # Make room; write the frame and a new foot there, still hidden; blank the old foot.
            for offset, content in (
                (end, b" " * (len(new) - len(_SHOW)) + _HIDE + _SHOW),
                (hidden, new),
                (foot, b" " * len(_FOOT + _HIDE)),
            ):
                file.seek(offset)
                file.write(content)
                file.flush()
        self._saved = stamp(self.path)

    def _add(self, index: int, entry: schema.Entry) -> bool:
        if is_later := entry.moment.time > self._latest:
            self._latest = entry.moment.time
            text = tostring(self._grid(index, entry), encoding="unicode").replace("\r", "&#13;")
            self._grids.append(_padded(_ascii(schema.percent_encode(_NOT_XML, text))))
        return is_later

    def _grid(self, index: int, entry: schema.Entry) -> Element:
        mesh, cells = self._run.mesh, self._run.layout[0]
        # A 3D mesh that is one cell thick is placed alike by all readers; a 2D one is not.
        shape = [1] * (3 - mesh.ndim) + list(mesh.shape(cells))
        grid = Element("Grid", Name="cells", GridType="Uniform")
        SubElement(grid, "Time", Value=repr(float(entry.moment.time)))
        self._add_mesh(grid, [count + 1 for count in shape])
        for name in entry.variables:
            attribute = SubElement(grid, "Attribute", Name=name, Center="Cell")
            key = f"{schema.frame_key(index)}/{schema.field_key(cells, name)}"
            _add_data(attribute, shape, entry.precision, "HDF", self._dataset(key))
        if self._run.outline.obstacles and "fluid" not in entry.variables:
            attribute = SubElement(grid, "Attribute", Name="fluid", Center="Cell")
            _add_data(attribute, shape, 8, "HDF", self._dataset(schema.FLUID))
        return grid

    def _add_mesh(self, grid: Element, points: list[int]) -> None:
        ndim, is_mapped = self._run.mesh.ndim, self._run.outline.is_mapped
        if is_mapped and ndim == 2:
            SubElement(grid, "Topology", TopologyType="3DSMesh", Dimensions=_words(points))
            geometry = SubElement(grid, "Geometry", GeometryType="XYZ")
            _add_data(geometry, [*points, 3], 8, "HDF", self._dataset(schema.VERTICES))
            return
        SubElement(grid, "Topology", TopologyType="3DRectMesh", Dimensions=_words(points))
        geometry = SubElement(grid, "Geometry", GeometryType="VXVYVZ")
        half = schema.thickness(self._run) / 2
        for axis, count in enumerate(reversed(points)):
            if axis < ndim:
                key = schema.corners_key(axis) if is_mapped else schema.edges_key(axis)
                _add_data(geometry, [count], 8, "HDF", self._dataset(key))
            else:
                _add_data(geometry, [count], 8, "XML", f"{-half} {half}")

    def _dataset(self, key: str) -> str:
        # Colons part the driver, the file and the dataset; one in the name needs all three given.
        driver = "FILE:" if ":" in self._data.name else ""
        return f"{driver}./{self._data.name}:/{key}"


def _ascii(text: str) -> bytes:
    """One byte for each character, so that a torn write splits none."""
    return text.encode("ascii", "xmlcharrefreplace")


def _padded(text: bytes) -> bytes:
    return text + b" " * (-(len(text) + 1) % _BLOCK) + b"\n"


def _bare(text: bytes) -> bytes:
    """Without white space and hidden parts."""
    shown = re.sub(r"(?s)<\?parhyp .*?\?>", "", text.decode(errors="replace"))
    return b"".join(_ascii(shown).split())


def _add_data(parent: Element, shape: list[int], precision: int, kind: str, text: str) -> None:
    number = {"NumberType": "Float", "Precision": str(precision)}
    SubElement(parent, "DataItem", number, Dimensions=_words(shape), Format=kind).text = text


def _words(numbers: list[int]) -> str:
    return " ".join(map(str, numbers))
