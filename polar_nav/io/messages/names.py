"""The names of the message types and topics that the package knows."""

from typing import NamedTuple

from polar_nav.navigation.settings.values import Settings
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

# An input's role is "imu" or the name of a source.
_TOPICS = {name: source.topic for name, source in SOURCES.items()}

# The standard types that each input may be published as, and all that can be decoded.
INPUT_TYPES = {"imu": (IMU,)} | {role: topic.types for role, topic in _TOPICS.items()}
READABLE_TYPES = INPUT_TYPES | {role: t.types + t.foreign_types for role, t in _TOPICS.items()}

# An input has either a fixed topic, or a parameter that names one.
INPUT_TOPICS = {"imu": "imu/data"} | {r: t.name for r, t in _TOPICS.items() if not t.parameter}
TOPIC_PARAMETERS = {role: topic.parameter for role, topic in _TOPICS.items() if topic.parameter}

MOUNTINGS = {"imu": Mounting("imu.xyz", "imu.rpy_deg")} | {
    name: source.mounting for name, source in SOURCES.items() if any(source.mounting)
}

# A simulated bag holds its truth as one array a row, labelled with the names of the columns.
TRUTH_TOPIC = "/truth/solution"


def named_topics(settings: Settings) -> dict[str, str]:
    """Return the topics that parameters turn on, by role."""
    return {role: settings[name] for role, name in TOPIC_PARAMETERS.items() if settings[name]}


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
