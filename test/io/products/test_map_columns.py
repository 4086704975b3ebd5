"""Velocity, map coordinates and the geoid, against closed forms and the simulator's truth."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from surveys import geoid_m, table, turn_deg, write_geoid

from polar_nav.errors import InputError, SettingsError
from polar_nav.io.products.columns import Request, derived_columns, velocity_columns
from polar_nav.io.products.geoid import Geoid
from polar_nav.io.products.projection import Projection
from polar_nav.io.products.track import Track
from polar_nav.sim.ellipsoid import enu_axes, into
from polar_nav.sim.simulation import Simulation


def rows_at(lat, lon, course=0.0, speed=50.0, stamps_s=(1001.0,)):
    scenario = {"position": [lat, lon, 0], "course": course, "speed": speed, "at": 1.0}
    return Simulation(scenario | {"legs": [{"duration": 2}]}).truth(stamps_s)


def mapped(crs, rows):
    return derived_columns(Track(rows), Request(Projection(crs)), for_camera=True)


def test_velocity_is_empty_where_it_is_undefined():
    moving = velocity_columns(rows_at(-40, 179, course=120))
    assert np.ravel([*moving.values()]) == pytest.approx([43.30127, -25, 0, 50, 120], abs=1e-5)
    parked = velocity_columns(rows_at(-40, 179, speed=0))
    assert np.isnan(parked["course"]) and parked["ve"] == pytest.approx(0)
    rows = rows_at(90, 0, stamps_s=[1001.02])
    rows["std_e"] = 1.0
    polar = velocity_columns(rows)
    assert np.isnan([polar["ve"], polar["vn"], polar["course"]]).all()
    assert polar["speed"] == pytest.approx(50)


def test_the_file_gives_the_cameras_place_and_heading_in_a_polar_map(survey):
    out = table(survey.folder / "out.csv")
    # Snyder's equations 21-33 and 21-34, for the map's pole, true-scale parallel and meridian.
    side, parallel, meridian = {"EPSG:3413": (1, 70, -45), "EPSG:3031": (-1, 71, 0)}[survey.crs]
    e, sin = 0.0818191908426, np.sin(np.radians([parallel, *(side * out["lat"])]))
    colatitude = np.radians(90 - np.r_[parallel, side * out["lat"]])
    t = np.tan(colatitude / 2) * ((1 + e * sin) / (1 - e * sin)) ** (e / 2)
    radius = 6378137 * np.sin(colatitude[0]) / np.sqrt(1 - (e * sin[0]) ** 2) * t[1:] / t[0]
    turn = np.radians(out["lon"] - meridian)
    assert out["easting"] == pytest.approx(radius * np.sin(turn), abs=1e-4)
    assert out["northing"] == pytest.approx(-side * radius * np.cos(turn), abs=1e-4)

    forward = survey.camera(out["t"])[1].apply([1, 0, 0])
    east, north, _ = into(enu_axes(out["lat"], out["lon"]), forward).T
    expected_deg = np.degrees(np.arctan2(east, north) - side * turn)
    assert np.abs(turn_deg(out["map_heading"], expected_deg)).max() < 0.01
    assert np.abs(np.diff(out["lon"])).max() > 90  # it did cross the pole or ±180°
    assert out["alt"] - out["orthometric_height"] == pytest.approx(geoid_m(out["lat"]), abs=1e-4)
    added = "gnss_delay ve vn vu speed course easting northing map_heading orthometric_height"
    assert [name for name in out if name in added.split()] == added.split()


@pytest.mark.parametrize(
    ("crs", "lat", "lon"),
    [
        ("EPSG:3413", 90, 0),
        ("EPSG:3031", -90, 77),
        ("EPSG:32661", 88, 180),  # northing is its first axis
        ("EPSG:6931", 45, 100),  # equal in area, and so not in angles
        ("EPSG:3857", 60, 180 - 1e-6),  # a step from its edge
        ("EPSG:25833+5941", 78, 15),
        ("+proj=utm +zone=60 +south +units=ft", -45, 180),
    ],
)
def test_the_heading_is_that_in_which_the_track_runs_on_the_map(crs, lat, lon):
    out = mapped(crs, rows_at(lat, lon, course=70, stamps_s=[1000.99, 1001.0]))
    (east,), (north,) = np.diff([out["easting"], out["northing"]])
    assert turn_deg(out["map_heading"], np.degrees(np.arctan2(east, north))) == pytest.approx(
        0, abs=1e-3
    )


def test_omega_phi_and_kappa_turn_the_camera_into_the_map():
    rows = rows_at(-80, 50)
    angles_deg = [7.0, -12.0, 140.0]
    # On EPSG:3031 the northing axis lies as far anticlockwise of true north as the longitude.
    map_to_enu = Rotation.from_euler("z", 50, degrees=True)
    enu_to_ecef = Rotation.from_matrix(enu_axes(rows["lat"], rows["lon"])[0].T)
    attitude = enu_to_ecef * map_to_enu * Rotation.from_euler("XYZ", angles_deg, degrees=True)
    rows["qx"], rows["qy"], rows["qz"], rows["qw"] = attitude.as_quat()
    out = mapped("EPSG:3031", rows)
    assert np.ravel([out["omega"], out["phi"], out["kappa"]]) == pytest.approx(angles_deg, abs=1e-4)
    rows["status"] = 0
    out = mapped("EPSG:3031", rows)
    assert np.isnan([out[name] for name in ("map_heading", "omega", "phi", "kappa")]).all()


@pytest.mark.parametrize("crs", ["EPSG:99999", "", "polar", "EPSG:4326", "EPSG:4978", "EPSG:5773"])
def test_what_is_no_map_is_refused(crs):
    with pytest.raises(SettingsError, match="EPSG:3413"):
        Projection(crs)


@pytest.mark.parametrize(
    ("crs", "lat", "lon"),
    [("EPSG:3413", 59, 0), ("EPSG:32633", 78, 19), ("EPSG:3832", 0, 0), ("+proj=ortho", 0, 170)],
)
def test_a_place_off_the_map_is_refused(crs, lat, lon):
    with pytest.raises(InputError, match=rf"latitude {lat}\.0.*outside the area of use"):
        mapped(crs, rows_at(lat, lon))


def test_a_grid_that_cannot_serve_is_refused(tmp_path):
    with pytest.raises(InputError, match="No such file"):
        Geoid(tmp_path / "none.gtx")
    (tmp_path / "text.gtx").write_text("<html>Not found</html>" * 9)
    with pytest.raises(InputError, match="no grid that PROJ can read"):
        Geoid(tmp_path / "text.gtx")
    regional = Geoid(write_geoid(tmp_path / "north.gtx", 60.0, 4))
    assert regional.height_m(rows_at(75, 180)) == pytest.approx(geoid_m(75))
    cut = tmp_path / "cut.gtx"
    cut.write_bytes(write_geoid(cut).read_bytes()[:200])
    for geoid in (regional, Geoid(cut)):
        with pytest.raises(InputError, match=r"latitude 50\.0.*has no value"):
            geoid.height_m(rows_at(50, 0))
