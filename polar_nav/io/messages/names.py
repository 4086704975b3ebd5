"""The names of the message types and topics that the package knows."""

from typing import NamedTuple

from polar_nav.navigation.settings.values import Settings, sources_of
from polar_nav.navigation.sources import SOURCES
from polar_nav.navigation.sources.declaration import Mounting
from polar_nav.navigation.sources.messages import IMU as IMU
from polar_nav.navigation.sources.messages import NAV_SAT_FIX as NAV_SAT_FIX
from polar_nav.navigation.sources.messages import ODOMETRY as ODOMETRY
from polar_nav.navigation.sources.messages import POSE_WITH_COVARIANCE as POSE_WITH_COVARIANCE
from polar_nav.navigation.sources.messages import QUATERNION as QUATERNION
from polar_nav.navigation.sources.messages import TWIST as TWIST
from polar_nav.navigation.sources.messages import TWIST_WITH_COVARIANCE as TWIST_WITH_COVARIANCE

POSE = "geometry_msgs/msg/PoseStamped"
FLOAT64 = "std_msgs/msg/Float64"
FLOAT64_ARRAY = "std_msgs/msg/Float64MultiArray"
STRING = "std_msgs/msg/String"
DIAGNOSTICS = "diagnostic_msgs/msg/DiagnosticArray"
TF_MESSAGE = "tf2_msgs/msg/TFMessage"

# The inputs whose topics are fixed, by role. A parameter names that of each other.
INPUT_TOPICS = {"imu": "imu/data"} | {
    role: source.topic.name for role, source in SOURCES.items() if not source.topic.parameter
}

# A simulated bag holds its truth as one array a row, labelled with the names of the columns.
TRUTH_TOPIC = "/truth/solution"


class Input(NamedTuple):
    """What a topic can be to the filter."""

    noun: str
    types: tuple[str, ...]  # the standard ones that it may be published as
    readable: tuple[str, ...]  # all that can be decoded
    parameter: str = ""  # that names the topic
    completes: str = ""  # the source whose readings it adds to, if it has none of its own


def inputs(settings: Settings) -> dict[str, Input]:
    """Return them by role, which is "imu", the name of a source, or that of its companion."""
    found = {"imu": Input("IMU", (IMU,), (IMU,))}
    for role, source in sources_of(settings).items():
        topic, noun = source.topic, source.noun if role in SOURCES else role
        found[role] = Input(noun, topic.types, topic.types + topic.foreign_types, topic.parameter)
        if (other := topic.companion) and isinstance(settings[other.parameter], str):
            types = (other.type,)
            found[f"{role}.{other.name}"] = Input(other.name, types, types, other.parameter, role)
    return found


def named_topics(settings: Settings) -> dict[str, str]:
    """Return the topics that parameters turn on, by role."""
    topics = {role: settings.get(each.parameter) for role, each in inputs(settings).items()}
    return {role: topic for role, topic in topics.items() if topic}


def companion_topic(sensor: str, name: str) -> str:
    """Return the topic that bags are written with."""
    return f"{sensor}/{name}"


def mountings(settings: Settings) -> dict[str, Mounting]:
    sources = sources_of(settings).items()
    others = {role: source.mounting for role, source in sources if any(source.mounting)}
    return {"imu": Mounting("imu.xyz", "imu.rpy_deg")} | others


class Topic(NamedTuple):
    name: str
    type: str
    latched: bool = False  # and so published only when its bytes change


ATTITUDE = Topic("imu/grid", IMU)
OUTPUT_TOPICS = (
    Topic("odometry/filtered", ODOMETRY),
    Topic("odometry/earth", ODOMETRY),
    Topic("pose/filtered", POSE_WITH_COVARIANCE),
    Topic("gps/filtered", NAV_SAT_FIX),
    Topic("heading/grid", FLOAT64),
    Topic("heading/true", FLOAT64),
    ATTITUDE,
    Topic("covariance", FLOAT64_ARRAY),
    Topic("navigation_frame", STRING, latched=True),
)
LOCAL_ODOMETRY = Topic("odometry/local", ODOMETRY)
HEAVE = Topic("heave", FLOAT64)  # a ship's, which needs more than the present row
TF = Topic("tf", TF_MESSAGE)


def output_topics(settings: Settings) -> tuple[Topic, ...]:
    return (*OUTPUT_TOPICS, LOCAL_ODOMETRY) if settings["tf.mode"] == "both" else OUTPUT_TOPICS
