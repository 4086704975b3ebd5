"""The parameters that say how readings are taken from ROS and how the solution is given to it."""

from polar_nav.navigation.parameters.parameter import (
    ANGLES,
    GEODETIC_RANGES,
    LEVER_ARM,
    ZEROS,
    choice,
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
           "The frame between map and base_link, which `tf.mode` may put there. Empty, `/tf` is "
           "not watched for it."),
    string("base_link_frame", "base_link", "The vehicle's frame: forward, left, up."),
    string("earth_frame", "earth", "The ECEF frame."),
    flag("publish_tf", True, "Publish the transforms of REP 105."),
    choice("tf.mode", ("auto", "map_to_base_link", "map_to_odom", "both"),
           "Which transforms go on `/tf`. `map_to_odom` needs another node's odom → base_link, and "
           "`both` makes its own, which never jumps. `auto` is `map_to_base_link` until such a "
           "node is heard, and then `map_to_odom`."),
    flag("tf.wait_for_heading", False, "Withhold the transform from map while aligning."),
    number("transform_time_offset", 0.0, "s", (-10.0, 10.0),
           "Added to the stamp of the transform from map."),
    flag("two_d_mode", False,
         "Make z, roll and pitch 0 in every pose in map or odom. The filter is not affected."),
    numbers("output.xyz", ZEROS, "m", LEVER_ARM,
            "The point in base_link that files and NMEA describe, such as a camera's. Topics and "
            "tf stay with base_link."),
    numbers("output.rpy_deg", ZEROS, "°", ANGLES,
            "The axes that files and NMEA describe, as roll, pitch and yaw in base_link."),
    string("output.frame", "",
           "A frame of `/tf_static` that gives `output.xyz` and `output.rpy_deg`, where unset."),
    string("nmea.udp", "", "`HOST:PORT` to which the node sends NMEA. Empty is off."),
    flag("autostart", True,
         "Configure and activate the node at start. False leaves that to a lifecycle manager."),
    string("state.file", "",
           "File that the node saves its state to and resumes from. Empty is off."),
    number("state.interval", 10.0, "s", (0.1, 86_400.0), "Time between saves of the state."),
)
# fmt: on
