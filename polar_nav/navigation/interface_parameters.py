"""The parameters that say how readings are taken from ROS and how the solution is given to it."""

from polar_nav.navigation.parameter import GEODETIC_RANGES, flag, numbers, string

# fmt: off
INTERFACE_PARAMETERS = (
    flag("use_receive_time", False,
         "Stamp readings with the time of their arrival, where the sensors' clocks disagree."),
    string("wheel.topic", "", "Odometry topic whose forward speed is fused. Empty is off."),
    numbers("datum", None, "°, °, m", GEODETIC_RANGES,
            "Latitude, longitude and height of the map frame's origin. Unset, the first fix."),
    string("map_frame", "map", "East-north-up frame fixed at the datum."),
    string("odom_frame", "odom", "The odometry frame of another node."),
    string("base_link_frame", "base_link", "The vehicle's frame: forward, left, up."),
    string("earth_frame", "earth", "The ECEF frame."),
    flag("publish_tf", True, "Publish the transforms of REP 105."),
)
# fmt: on
