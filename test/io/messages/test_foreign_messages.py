"""Types from outside the standard packages, packed by rosbags from their fields."""

import math

import numpy as np
import pytest
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from polar_nav import Settings
from polar_nav.io.messages import decode, encode
from polar_nav.io.messages.cdr import MalformedMessage
from polar_nav.navigation.sources import messages

GPS_NUMBERS = (
    "latitude longitude altitude track speed climb pitch roll dip time gdop pdop hdop vdop tdop "
    "err err_horz err_vert err_track err_speed err_climb err_time err_pitch err_roll err_dip"
)
FIELDS = {
    "gps_msgs/msg/GPSStatus": "std_msgs/Header header;uint16 used;int32[] prn;uint16 visible;"
    "int32[] a;int32[] b;int32[] c;int32[] d;int16 status;uint16 e;uint16 f;uint16 g",
    messages.GPS_FIX: "std_msgs/Header header;gps_msgs/GPSStatus status;"
    + "".join(f"float64 {name};" for name in GPS_NUMBERS.split())
    + "float64[9] covariance;uint8 covariance_type",
    messages.DVL: "std_msgs/Header header;uint8 mode;uint8 type;geometry_msgs/Vector3 velocity;"
    "float64[9] covariance;float64 altitude;float64 course;float64 speed;uint8 good_beams;"
    "float32 sound_speed;bool has_ranges;bool has_velocities;float64[16] beams;float32[16] rest",
}
STORE = get_typestore(Stores.ROS2_JAZZY)
for name, fields in FIELDS.items():
    STORE.register(get_types_from_msg(fields.replace(";", "\n"), name))


def make(type_name, *fields):
    return STORE.types[type_name](*fields)


def header(frame_id):
    return make("std_msgs/msg/Header", make("builtin_interfaces/msg/Time", 5, 0), frame_id)


def read(role, type_name, message, values=None):
    raw = bytes(STORE.serialize_cdr(message, type_name))
    decoder = decode.aid_decoder(role, type_name, Settings(values))
    with pytest.raises(MalformedMessage):
        decoder(raw[:60])
    return decoder(raw)


@pytest.mark.parametrize("satellites", [0, 1, 12])
@pytest.mark.parametrize(("status", "standard"), [(-1, -1), (0, 0), (19, 2), (33, 1)])
def test_a_gps_fix_is_a_fix(satellites, status, standard):
    prn = np.arange(satellites, dtype=np.int32)
    lists = (satellites, prn, satellites, prn, prn, prn, prn)
    state = make("gps_msgs/msg/GPSStatus", header("x"), *lists, status, 1, 1, 1)
    message = make(messages.GPS_FIX, header("gps"), state, *np.arange(50.0, 75), np.arange(9.0), 2)
    fix = (5.0, 50.0, 51.0, 52.0, tuple(range(9)), standard)
    assert read("fix", messages.GPS_FIX, message) == (fix, "gps")


@pytest.mark.parametrize(
    ("errors_m", "sigmas_m"),
    [
        ((9.0, 4.8955, 5.88), (2.0, 2.0, 3.0)),
        ((4.8955, 0.0, math.nan), (2.0, 2.0, 0.0)),  # gpsd_client's, with a 2D fix
        ((math.nan, 0.0, 0.0), None),
    ],
)
def test_a_gps_fixs_errors_stand_in_for_its_covariance(errors_m, sigmas_m):
    none = np.zeros(0, np.int32)
    state = make("gps_msgs/msg/GPSStatus", header(""), 0, none, 0, *[none] * 4, 0, 1, 1, 1)
    numbers = [80.0] * 15 + [*errors_m] + [7.0] * 7
    message = make(messages.GPS_FIX, header("gps"), state, *numbers, np.zeros(9), 0)
    covariance = read("fix", messages.GPS_FIX, message)[0].covariance_enu_m2
    assert (covariance and tuple(np.sqrt(covariance[::4]))) == pytest.approx(sigmas_m, abs=1e-3)


def ping(mode=1, beams=4, xyz=(2.0, 0.0, -0.1), variance=-1.0, reference="ground", **beam):
    vector, covariance = make("geometry_msgs/msg/Vector3", *xyz), np.full(9, variance)
    floats = np.float32([0] * 8 + beam.get("velocities", [0] * 4) + [0] * 4)
    rest = (beams, 1500.0, beams > 0, beam.get("valid", beams > 0), np.zeros(16), floats)
    message = make(messages.DVL, header("dvl"), mode, 0, vector, covariance, 9.0, 0.0, 2.0, *rest)
    return read("body_velocity", messages.DVL, message, {"body_velocity.reference": reference})[0]


def test_a_dvl_is_a_body_velocity_while_it_has_the_right_lock():
    assert ping() == ping(beams=0) == ping(mode=2, reference="fluid") == (5.0, 2.0, 0.0, -0.1, None)
    # A ping is taken in the mode that it states, whatever the parameter says.
    assert ping(mode=2) == ping(reference="fluid") == ping()
    assert type(ping(mode=2)) is type(ping(mode=2, reference="fluid")) is not type(ping())
    assert ping(variance=0.01).variance_m2_s2 == (0.01,) * 3
    for lost in (ping(beams=2), ping(mode=2, reference="ice"), ping(1, 0, (0.0,) * 3)):
        assert np.isnan(lost[1:4]).all()


def test_a_dvl_that_disowns_its_beams_velocities_has_no_lock():
    measured = [0.5, -0.5, 0.25, 0.0]
    assert np.isnan(ping(valid=False, velocities=measured)[1:4]).all()
    assert ping(velocities=measured) == ping(valid=False) == ping()
    assert ping(valid=False, velocities=[math.nan] * 4) == ping()


def test_a_log_measures_only_the_axes_that_it_fills_in():
    decoder = decode.aid_decoder("body_velocity", messages.TWIST, Settings())
    velocity, _ = decoder(encode.stamped(0, ("log",), [0.0, 0.2, 0.0, 0.0, 0.0, 0.0]))
    np.testing.assert_array_equal(velocity[1:4], (0.0, 0.2, math.nan))


@pytest.mark.parametrize(("marked", "absent"), [(4, []), (16, [0, 1, 2]), (28, [3, 4, 5])])
def test_a_part_of_an_imu_that_is_marked_absent_is_nan(marked, absent):
    numbers = np.ones(37)
    numbers[marked] = -1.0
    *_, rates, force = decode.imu(encode.stamped(0, ("imu",), numbers))
    assert np.flatnonzero(np.isnan(rates + force)).tolist() == absent
