"""What each column is, in the terms of the CF conventions."""

from typing import NamedTuple


class Variable(NamedTuple):
    long_name: str
    units: str
    standard_name: str = ""


def _each_axis(name: str, text: str, units: str, axes: str = "xyz") -> dict[str, Variable]:
    return {name + axis: Variable(text.format(axis), units) for axis in axes}


def _with_sigma(name: str, sigma: str, variable: Variable) -> dict[str, Variable]:
    text, standard_name = (
        f"sigma of {variable.long_name}",
        f"{variable.standard_name} standard_error",
    )
    return {name: variable, sigma: Variable(text, variable.units, standard_name)}


_HEIGHT = Variable("height above the WGS-84 ellipsoid", "m", "height_above_reference_ellipsoid")
_ROLL = Variable("roll, right side down", "degree", "platform_roll_starboard_down")
_PITCH = Variable("pitch, nose up", "degree", "platform_pitch_fore_up")
_HEADING = Variable("heading, clockwise from true north", "degree", "platform_orientation")

VARIABLES = {
    "lat": Variable("latitude", "degrees_north", "latitude"),
    "lon": Variable("longitude", "degrees_east", "longitude"),
    **_with_sigma("alt", "std_u", _HEIGHT),
    "std_e": Variable("sigma of the position eastward", "m"),
    "std_n": Variable("sigma of the position northward", "m"),
    **_each_axis("", "ECEF {} of the position", "m"),
    **_each_axis("v", "ECEF {} of the velocity", "m s-1"),
    **_each_axis("q", "{} of the quaternion from forward, left and up to ECEF", "1", "wxyz"),
    **_with_sigma("roll", "std_roll", _ROLL),
    **_with_sigma("pitch", "std_pitch", _PITCH),
    **_with_sigma("true_heading", "std_heading", _HEADING),
    "grid_heading": Variable("heading, clockwise from the navigation grid's north", "degree"),
    **_each_axis("bg", "gyro bias about base_link's {}", "rad s-1"),
    **_each_axis("ba", "accelerometer bias along base_link's {}", "m s-2"),
    "gnss_delay": Variable("delay of the fixes", "s"),
    "ve": Variable("eastward velocity over the ground", "m s-1"),
    "vn": Variable("northward velocity over the ground", "m s-1"),
    "vu": Variable("upward velocity", "m s-1"),
    "speed": Variable("level speed over the ground", "m s-1", "platform_speed_wrt_ground"),
    "course": Variable("course, clockwise from true north", "degree", "platform_course"),
    "heave": Variable("height above its own recent mean", "m", "platform_heave_up"),
    "easting": Variable("easting", "m", "projection_x_coordinate"),
    "northing": Variable("northing", "m", "projection_y_coordinate"),
    "map_heading": Variable("heading, clockwise from the map's northing axis", "degree"),
    "orthometric_height": Variable("height above the geoid", "m", "altitude"),
}
