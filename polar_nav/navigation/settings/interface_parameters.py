"""The parameters that say how readings are taken from ROS and how the solution is given to it."""

from polar_nav.navigation.settings.parameter import (
    GEODETIC_RANGES,
    flag,
    number,
    numbers,
    string,
)

# fmt: off
INTERFACE_PARAMETERS = (
    flag("use_receive_time", False,
         "Stamp readings with the time of their arrival, where the sensors' clocks disagree."),
    numbers("datum", None, "°, °, m", GEODETIC_RANGES,
            "Latitude, longitude and height of the map frame's origin. Unset, the first fix."),
    string("map_frame", "map", "East-north-up frame fixed at the datum."),
    string("odom_frame", "odom",
           "Where another node publishes odom → base_link, map → odom is published in place of "
           "map → base_link. Empty, `/tf` is not watched for that."),
    string("base_link_frame", "base_link", "The vehicle's frame: forward, left, up."),
    string("earth_frame", "earth", "The ECEF frame."),
    flag("publish_tf", True, "Publish the transforms of REP 105."),
    flag("autostart", True,
         "Configure and activate the node at start. False leaves that to a lifecycle manager."),
    string("state.file", "",
           "File that the node saves its state to and resumes from. Empty is off."),
    number("state.interval", 10.0, "s", (0.1, 86_400.0), "Time between saves of the state."),
)
# fmt: on
