"""One analytic landscape, written in each format."""

import numpy as np
import pymap3d
import pytest
import rasterio
import rasterio.shutil
import xarray as xr
from numpy.testing import assert_allclose
from rasterio.transform import from_origin
from scipy.special import k1
from support import edit

import recon
from recon.sensors.common.ground import _visits

pytestmark = pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")
SPHERE, STEP = 3396000.0, 1 / 32
NORTH, EAST = -2 - STEP * (np.arange(64) + 0.5), 350 + STEP * (np.arange(96) + 0.5)
PLACES = np.array([(-2.71, 351.13), (-3.4, 352.2), (-2.2, 350.4)]).T
LONGLAT = f"+proj=longlat +R={SPHERE}"


def hills(latitude, longitude):
    return 900 * np.sin(5 * latitude) * np.cos(4 * (longitude % 360)) - 2000


def points(latitude, longitude):
    latitude, longitude = np.radians(latitude), np.radians(longitude)
    return SPHERE * np.stack(
        [np.cos(latitude) * np.cos(longitude), np.cos(latitude) * np.sin(longitude), np.sin(latitude)], -1
    )


def netcdf(folder, name="radius", values=None, longitude=EAST, unit="m"):
    values = SPHERE + hills(NORTH[:, None], longitude) if values is None else values
    axes = {"lat": ("lat", NORTH, {"units": "degrees_north"}), "lon": ("lon", longitude, {"units": "degrees_east"})}
    xr.Dataset({name: (("lon", "lat"), values.T, {"units": unit})}, axes).to_netcdf(folder / "map.nc")
    return {"file": "map.nc"}


def west_in_km(folder):
    return netcdf(folder, "height", hills(NORTH[:, None], EAST) / 1e3, EAST - 360, "km") | {"datum": "3396 km"}


def geotiff(folder, crs=LONGLAT, size=1.0, east=-10):
    profile = {"driver": "GTiff", "height": 64, "width": 96, "count": 1, "dtype": "int16", "nodata": -32768}
    with rasterio.open(
        folder / "map.tif",
        "w",
        crs=crs,
        transform=from_origin(east * size, -2 * size, STEP * size, STEP * size),
        **profile,
    ) as image:
        image.write(np.round(4 * hills(NORTH[:, None], EAST)).astype("int16"), 1)
        image.scales, image.offsets = [0.25], [SPHERE]
    return {"file": "map.tif"}


def projected(folder):
    return geotiff(folder, f"+proj=eqc +lon_0=180 +R={SPHERE}", np.radians(SPHERE), 170)


def pds4(folder):
    projected(folder)
    rasterio.shutil.copy(folder / "map.tif", folder / "map.xml", driver="PDS4", VAR_TARGET="Mars")
    return {"file": "map.xml"}


def pds3(folder):
    """As MOLA's are, with projection offsets that count from one."""
    np.round(hills(NORTH[:, None], EAST)).astype(">i2").tofile(folder / "MAP.IMG")
    label = f"""PDS_VERSION_ID = PDS3
RECORD_TYPE = FIXED_LENGTH
FILE_RECORDS = 64
RECORD_BYTES = 192
^IMAGE = "MAP.IMG"
TARGET_NAME = MARS
OBJECT = IMAGE
 LINES = 64
 LINE_SAMPLES = 96
 SAMPLE_TYPE = MSB_INTEGER
 SAMPLE_BITS = 16
 UNIT = METER
 SCALING_FACTOR = 1
 OFFSET = 3396000
END_OBJECT = IMAGE
OBJECT = IMAGE_MAP_PROJECTION
 MAP_PROJECTION_TYPE = "SIMPLE CYLINDRICAL"
 A_AXIS_RADIUS = 3396.0 <KM>
 C_AXIS_RADIUS = 3396.0 <KM>
 POSITIVE_LONGITUDE_DIRECTION = "EAST"
 CENTER_LATITUDE = 0.0 <DEGREE>
 CENTER_LONGITUDE = 180.0 <DEGREE>
 MAP_RESOLUTION = 32.0 <PIXEL/DEGREE>
 MAP_SCALE = 1.852 <KM/PIXEL>
 MAXIMUM_LATITUDE = -2.0 <DEGREE>
 MINIMUM_LATITUDE = -4.0 <DEGREE>
 WESTERNMOST_LONGITUDE = 350.0 <DEGREE>
 EASTERNMOST_LONGITUDE = 353.0 <DEGREE>
 LINE_PROJECTION_OFFSET = -63.5
 SAMPLE_PROJECTION_OFFSET = {-170 * 32 + 0.5}
END_OBJECT = IMAGE_MAP_PROJECTION
END
"""
    (folder / "MAP.LBL").write_text(label, newline="\r\n")
    return {"file": "MAP.IMG"}


def loaded(folder, section):
    case = recon.load_case(edit(folder, {"altimeter.terrain_radius": None, "altimeter.terrain": section}))
    return case, case.loaded["altimeter"]


@pytest.mark.parametrize("write", [netcdf, west_in_km, geotiff, projected, pds3, pds4])
def test_every_format_gives_the_same_ground(ballistic, write):
    case, terrain = loaded(ballistic, section := write(ballistic))
    radius, on_map = terrain.radius(points(*PLACES))
    assert_allclose(radius, SPHERE + hills(*PLACES), atol=1)  # half a pixel's shift would cost up to 70 m
    assert on_map.all()
    assert not terrain.radius(points(*np.array([(-1.9, 351), (-3, 353.1), (-3, 171)]).T))[1].any()
    assert terrain.cell(points(-3, 351)) == pytest.approx(np.radians(STEP) * SPHERE, rel=1e-3)
    assert section["file"] in case.hashes


def test_heights_are_above_the_ellipsoid_at_geodetic_latitudes_and_mars_gets_a_warning(ballistic):
    case, terrain = loaded(ballistic, netcdf(ballistic, "height", hills(NORTH[:, None], EAST)))
    ground = np.column_stack(pymap3d.geodetic2ecef(*PLACES, hills(*PLACES), pymap3d.Ellipsoid(3396200, 3376200)))
    assert_allclose(terrain.radius(ground)[0], np.linalg.norm(ground, axis=1), atol=1)
    assert "most maps of Mars use the areoid" in case.doubts[0]


def test_a_map_of_every_longitude_has_no_seam(ballistic):
    longitude = np.arange(0.5, 360)
    values = SPHERE + 5e3 * np.sin(np.radians(9 * longitude)) + 0 * NORTH[:, None]
    east = np.array([359.7, 0.0, 0.2])
    radius, on_map = loaded(ballistic, netcdf(ballistic, values=values, longitude=longitude))[1].radius(
        points(east * 0 - 3, east)
    )
    assert_allclose(radius, SPHERE + 5e3 * np.sin(np.radians(9 * east)), atol=0.1)
    assert on_map.all()


def test_a_hole_is_off_the_map_and_does_not_spoil_the_ground_around_it(ballistic):
    values = SPHERE + hills(NORTH[:, None], EAST)
    values[20:26, 33:39] = -9999
    with pytest.raises(recon.InputError, match=r"set altimeter\.terrain\.fill_value"):
        loaded(ballistic, netcdf(ballistic, values=values))
    terrain = recon.load_case(edit(ballistic, {"altimeter.terrain.fill_value": -9999})).loaded["altimeter"]
    radius, on_map = terrain.radius(points(*PLACES))
    assert on_map.tolist() == [False, True, True]
    assert_allclose(radius[1:], SPHERE + hills(*PLACES)[1:], atol=1)


def test_roughness_is_near_the_error_of_interpolating_fractal_ground(ballistic):
    random, numbers = np.random.default_rng(0), np.geomspace(3, 600, 300)
    bearings, phases = random.uniform(0, 2 * np.pi, (2, 300))

    def ground(north, east):
        along = np.multiply.outer(north, np.cos(bearings)) + np.multiply.outer(east, np.sin(bearings))
        return SPHERE + np.cos(numbers * along + phases) @ (300 * numbers**-0.9)

    terrain = loaded(ballistic, netcdf(ballistic, values=ground(NORTH[:, None], EAST)))[1]
    places = random.uniform([-3.8, 350.2], [-2.2, 352.8], (2000, 2)).T
    assert terrain.roughness() == pytest.approx(np.std(terrain.radius(points(*places))[0] - ground(*places)), rel=0.3)


@pytest.mark.parametrize(
    ("write", "message"),
    [
        (lambda folder: netcdf(folder, "depth"), "no variable radius or height"),
        (lambda folder: netcdf(folder, unit="s"), "terrain.unit: 's' is the wrong kind of unit"),
        (lambda folder: netcdf(folder, values=hills(NORTH[:, None], EAST)), "is not near Mars"),
        (lambda folder: netcdf(folder, longitude=np.roll(EAST, 3)), "longitude must rise or fall steadily"),
        (lambda folder: netcdf(folder) | {"datum": "areoid"}, "not used, because the map gives radii"),
        (lambda folder: geotiff(folder, None, 1000), "names no projection"),
        (lambda folder: {"file": "imu.csv"}, "a map must be netCDF, GeoTIFF"),
        (lambda folder: {"file": "none.tif"}, "terrain.file: .*cannot be read"),
        (
            lambda folder: pds3(folder) | {"unit": (folder / "MAP.IMG").write_bytes(b"cut") * "" or "m"},
            "cannot be read as a map",
        ),
    ],
)
def test_a_bad_map_is_refused(ballistic, write, message):
    with pytest.raises(recon.InputError, match=message):
        loaded(ballistic, write(ballistic))


@pytest.mark.parametrize("laps", [1, 4])
def test_a_beam_that_circles_the_same_ground_counts_its_laps(laps):
    angle, radius, length = np.linspace(0, 2 * np.pi * laps, 2000), 900.0, 300.0
    track = radius * np.column_stack([np.cos(angle), np.sin(angle), 0 * angle])
    visits = _visits(track, radius * np.diff(angle, prepend=0) / length, np.full(len(angle), length))
    assert visits.mean() == pytest.approx(laps, rel=0.1)


@pytest.mark.parametrize("apart", [0.3, 1.0, 2.0])
def test_a_pass_nearby_counts_by_its_correlation(apart):
    """Along a line at the distance d, the integral of exp(-distance) is 2 d K1(d)."""
    out = np.linspace(-10, 10, 1001)
    track = np.column_stack([np.append(out, -out), np.repeat([0, apart], len(out)), np.zeros(2 * len(out))])
    moves = np.linalg.norm(np.diff(track, axis=0, prepend=track[:1]), axis=1)
    visits = _visits(track, moves, np.ones(len(track)))
    assert_allclose(visits[400:600], 1 + apart * k1(apart), atol=0.1)


def test_the_count_of_passes_does_not_jump_under_a_swinging_beam():
    time = np.linspace(0, 60, 6001)
    track = np.column_stack([0.1 * time + np.sin(2 * time), 0.6 * np.sin(2.7 * time), 0 * time])
    moves = np.linalg.norm(np.diff(track, axis=0, prepend=track[:1]), axis=1)
    visits = _visits(track, moves, np.ones(len(track)))
    assert visits.mean() > 3
    assert np.max(np.abs(np.diff(np.log(visits))) / moves[1:]) < 1.5  # the kernel's own limit is 1


def test_a_beam_that_never_moves_passes_once():
    assert_allclose(_visits(np.ones((5, 3)), np.zeros(5), np.ones(5)), 1.0)
