"""Telling a topic of fixes that is really an INS's or an autopilot's own solution."""

from collections.abc import Mapping

from polar_nav.navigation.results import WARNING, Notice

_NOVATEL_INS = ("INSPVA", "INSPVAX", "INSSTDEV", "CORRIMU")
_SEPTENTRIO_INS = ("INSNavGeod", "INSNavCart")


def own_solution_notice(fix_topic: str, types: Mapping[str, str]) -> Notice | None:
    """Judge by the other topics that have messages, given with their types.

    A NavSatFix does not say where it comes from.
    """
    space, _, name = fix_topic.rpartition("/")

    def has(package: str, kinds: tuple[str, ...], under: str) -> bool:
        wanted = [f"{package}/msg/{kind}" for kind in kinds]
        return any(topic.startswith(under + "/") and types[topic] in wanted for topic in types)

    # The ROS 1 driver puts its standard topics in /gps, and its own in /novatel/oem7.
    oem7 = "/novatel/oem7" if space == "/gps" else space
    has_oem7_imu = space.endswith("novatel/oem7") and f"{space}/imu/data_raw" in types
    if name in ("fix", "gps") and (has_oem7_imu or has("novatel_oem7_msgs", _NOVATEL_INS, oem7)):
        what = "the NovAtel receiver's own INS solution, once that has aligned"
        cure = "Its fixes from GNSS alone are on bestgnsspos: publish those as a NavSatFix."
    elif name in ("navsatfix", "gpsfix") and has("septentrio_gnss_driver", _SEPTENTRIO_INS, space):
        what = "the Septentrio receiver's own INS solution"
        cure = "Its fixes from GNSS alone are on pvtgeodetic: publish those as a NavSatFix."
    elif fix_topic.endswith("/global_position/global"):
        what, cure = "the autopilot's own solution", "Use global_position/raw/fix."
    else:
        return None
    text = (
        f"{fix_topic} is {what}. Fused as fixes, it counts the IMU twice and goes on through "
        f"outages, so the sigmas will be too small. {cure}"
    )
    return Notice("fix_is_ins", WARNING, text)
