"""GeoTIFF, NetCDF and ESRI ASCII files, as people have them."""

import sys

import numpy as np
import pytest
import xarray as xr
from mpi4py import MPI

import parhyp as ph
from rasters.setups import SOUTH, WEST, bed_of, noise, over, plane, start

rasterio = pytest.importorskip("rasterio")
Z = over(noise, beyond=1).round(2)
TEXT = """ncols 3
nrows 2
xllcorner 500000
yllcorner 4200000
cellsize 400
NODATA_value -32768
1 2.5 -32768
-4 5e1 6
"""


def write_tiff(path, z, crs="EPSG:32610", tags=(), scale=None, **options):
    dx, dy = (float(line[1] - line[0]) for line in (z.x, z.y))
    shift = rasterio.Affine(dx, 0, float(z.x[0]) - dx / 2, 0, dy, float(z.y[0]) - dy / 2)
    options = dict(transform=shift, count=1, dtype=z.dtype, crs=crs) | options
    with rasterio.open(path, "w", "GTiff", z.x.size, z.y.size, **options) as file:
        file.write(z.values, 1)
        file.update_tags(**dict(tags))
        if scale:
            file.scales, file.offsets = [scale], [-20]
    return path


@pytest.mark.parametrize("rows", [1, -1], ids=["north-up", "south-up"])
@pytest.mark.parametrize("kind", ["Area", "Point"])
def test_geotiff(tmp_path, rows, kind):
    given = over(plane, beyond=1, nodes=kind == "Point")[::rows]
    z = ph.raster(write_tiff(tmp_path / "z.tif", given, tags=dict(AREA_OR_POINT=kind)))
    bed, position = bed_of(z, (17, 11))
    assert abs(bed - plane(*position)).max() < 1e-10
    for part in np.s_[3, 1:9:2], np.s_[::-2, [5, 1]], np.s_[2, 2], np.s_[:0]:
        assert np.array_equal(z[part], given[part])
    xr.testing.assert_equal(-z.where(z.x > WEST), -given.where(z.x > WEST))


@pytest.mark.parametrize("name", ["z.tif", "z.nc"])
def test_values_can_be_changed_in_memory(tmp_path, name):
    write_tiff(tmp_path / "z.tif", Z)
    Z.to_netcdf(tmp_path / "z.nc")
    one, other = ph.raster(tmp_path / name), ph.raster(tmp_path / name)
    one[1, 1], other.values[1, 1] = 7, 7
    for z in one, other:
        assert bed_of(z, (12, 8))[0][-1, 0] == pytest.approx(7, abs=1e-14)
    xr.testing.assert_equal(ph.raster(tmp_path / name), Z)


def test_a_packed_geotiff_with_no_data_around_the_domain(tmp_path):
    inner = Z[1:-1, 1:-1]
    packed = ((inner + 20) * 100).round().reindex_like(Z).fillna(-32768).astype("int16")
    z = ph.raster(write_tiff(tmp_path / "z.TIFF", packed, scale=0.01, nodata=-32768))
    assert np.isnan(z[0]).all()
    assert abs(bed_of(z, (12, 8))[0] - inner.values[::-1]).max() < 1e-13


@pytest.mark.parametrize("engine", ["scipy", "h5netcdf"])
def test_netcdf(tmp_path, engine):
    given = Z.T.astype("float32").where(Z.x > WEST)
    dataset = xr.Dataset(dict(elevation=given, crs=0, x_error=0 * Z.x))
    dataset.to_netcdf(
        tmp_path / "z.grd", engine=engine, encoding=dict(elevation=dict(_FillValue=-99))
    )
    z = ph.raster(tmp_path / "z.grd")
    xr.testing.assert_equal(z, given)
    assert abs(bed_of(z, (12, 8))[0] - given.values.T[-2:0:-1, 1:-1]).max() < 1e-13
    dataset.assign(error=given).to_netcdf(tmp_path / "two.nc", engine=engine)
    with pytest.raises(ph.InputError, match=r"elevation.*error.*choose one"):
        ph.raster(tmp_path / "two.nc")


@pytest.mark.parametrize(
    "text",
    [
        TEXT,
        "\ufeff" + TEXT.replace("\n", "\r\n"),
        TEXT.upper().replace(" ", " \t") + "\n\n",
        TEXT.replace("corner 500000", "center 500200").replace("corner 4200000", "Centre 4200200"),
        TEXT.replace("cellsize 400", "dx 400\n\ndy 400").replace("2.5 ", "2.5\n").rstrip(),
        TEXT.replace("NODATA_value -32768\n", "").replace("-32768", "-9999"),
        TEXT.replace("ncols 3", "3 ncols").replace("xllcorner 500000", "500200 xlower"),
        TEXT.replace("-32768", "nan"),
    ],
)
def test_esri_ascii(tmp_path, text):
    (tmp_path / "z.asc").write_bytes(text.encode())
    places = dict(y=[SOUTH + 600, SOUTH + 200], x=[WEST + 200, WEST + 600, WEST + 1000])
    expected = xr.DataArray([[1, 2.5, np.nan], [-4, 50, 6]], places)
    xr.testing.assert_equal(ph.raster(str(tmp_path / "z.asc")), expected)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (None, "No such file"),
        ("", "is no GeoTIFF, NetCDF or ESRI ASCII"),
        ("x,y,z\n0,0,1\n", "is no GeoTIFF, NetCDF or ESRI ASCII"),
        ("II*\0broken", "cannot read the raster"),
        ("CDF\1broken", "cannot read the raster"),
        (TEXT.replace("2.5", "2,5"), "line 7 .*'2,5'.*decimal point"),
        (TEXT.replace(" 6", ""), "5 values, but its header says 2 rows of 3"),
        (TEXT.replace("cellsize 400\n", ""), "lacks a line with cellsize"),
        (TEXT.replace("400", "-400"), "cellsize -400"),
    ],
)
def test_bad_files(tmp_path, content, words):
    if content is not None:
        (tmp_path / "z").write_text(content)
    with pytest.raises(ph.InputError, match=words):
        ph.raster(tmp_path / "z")


def test_a_rotated_geotiff_is_refused(tmp_path):
    path = write_tiff(
        tmp_path / "z.tif", Z, transform=rasterio.Affine(100, 5, WEST, 5, -100, SOUTH)
    )
    with pytest.raises(ph.InputError, match="is rotated"):
        ph.raster(path)


def test_degrees_are_refused_even_if_the_domain_is_in_them(tmp_path):
    z = Z.assign_coords(x=np.arange(14.0), y=np.arange(10.0))
    header = "ncols 2\nnrows 2\nxllcorner {}\nyllcorner {}\ncellsize {}\n1 2 3 4"
    (tmp_path / "bare.asc").write_text(header.format(-124, 40, 0.01))
    (tmp_path / "told.asc").write_text(header.format(0, 0, 1))
    (tmp_path / "told.prj").write_text('GEOGCS["GCS_WGS_1984"]')
    z.assign_coords(x=z.x.assign_attrs(units="degrees_east")).to_netcdf(tmp_path / "z.nc")
    write_tiff(tmp_path / "z.tif", z, crs="EPSG:4326")
    for name in "bare.asc", "told.asc", "z.nc", "z.tif":
        z = -ph.raster(tmp_path / name)
        with pytest.raises(ph.InputError, match=r"in degrees; project it to metres"):
            bed_of(z, 6, domain=[(float(x.min()), float(x.max())) for x in (z.x, z.y)])
    z = ph.raster(tmp_path / "bare.asc")
    z.x.attrs["units"] = z.y.attrs["units"] = "m"
    bed_of(z, 6, domain=[(-124, -123.98), (40, 40.02)])


@pytest.mark.mpi
def test_each_rank_reads_only_its_part(tmp_path, monkeypatch):
    from parhyp.rasters.geotiff import _Bands

    z = ph.raster(write_tiff(tmp_path / "z.tif", over(noise, 5, beyond=200)))
    touched, read = np.zeros((1, *z.shape), bool), _Bands._read

    def watched(self, key):
        touched[key] = True
        return read(self, key)

    monkeypatch.setattr(_Bands, "_read", watched)
    start(ph.ShallowWater(bottom=z), dict(eta=0, u=z, v=0), (96, 64))
    assert 0 < touched.sum() / (242 * 162) <= 1 / MPI.COMM_WORLD.size + 0.2


def test_a_program_with_an_open_file_ends_quietly(launch, tmp_path):
    write_tiff(tmp_path / "z.tif", Z)
    program = "import parhyp; z = parhyp.raster('z.tif'); z.values; ring = [z]; ring.append(ring)"
    result = launch(sys.executable, "-c", program)
    assert (result.returncode, result.stderr) == (0, "")


def test_the_packages_are_optional(launch, tmp_path, monkeypatch):
    program = "import sys, parhyp; print({'xarray', 'rasterio'} & set(sys.modules))"
    assert launch(sys.executable, "-c", program).stdout.strip() == "set()"
    path = write_tiff(tmp_path / "z.tif", Z)
    monkeypatch.setitem(sys.modules, "rasterio", None)
    with pytest.raises(ph.InputError, match="needs the package rasterio"):
        ph.raster(path)
