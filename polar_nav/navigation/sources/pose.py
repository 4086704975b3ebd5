"""Another estimator's pose, such as lidar odometry's, in a frame of its own."""

import math
from collections.abc import Callable
from typing import NamedTuple

from transforms3d.euler import euler2quat
from transforms3d.quaternions import qconjugate, qmult

from polar_nav.core.kalman.blocks import StateBlock
from polar_nav.core.layouts import BODY_VELOCITY
from polar_nav.navigation.parameters.parameter import (
    ANGLES,
    LEVER_ARM,
    ZEROS,
    number,
    numbers,
    string,
)
from polar_nav.navigation.results import OK, WARNING
from polar_nav.navigation.sources import messages
from polar_nav.navigation.sources.declaration import (
    Counts,
    Measurement,
    Mounting,
    Source,
    Table,
    Topic,
    Values,
    learnt_misalignment,
    lever_arm,
)

_FURTHEST_M = 1e8
_UNPLACED_RAD = 10.0  # flat over the whole circle
_SCALE_STD, _SCALE_WALK = 0.02, 1e-4  # per √s


class Pose(NamedTuple):
    """A sensor's position and attitude in any frame that stays put, or nearly so."""

    t: float
    x_m: float
    y_m: float
    z_m: float
    qx: float
    qy: float
    qz: float
    qw: float


def _screen(settings: Values, counts: Counts) -> Callable[[Pose], Measurement | None]:
    quat_sb = qconjugate(euler2quat(*map(math.radians, settings["pose.rpy_deg"]), "sxyz")).tolist()
    variances = settings["pose.std"] ** 2, math.radians(settings["pose.std_deg"]) ** 2, 0.0

    def screen(pose: Pose) -> Measurement | None:
        size = math.hypot(*pose[4:])
        if not (math.hypot(*pose[1:4]) < _FURTHEST_M and 0.5 < size < 2.0):
            counts["pose_invalid"] += 1
            return None
        quat_fs = [part / size for part in (pose.qw, pose.qx, pose.qy, pose.qz)]
        return (*pose[1:4], *variances, *qmult(quat_fs, quat_sb).tolist())

    return screen


def _blocks(settings: Values) -> list[StateBlock]:
    return [
        StateBlock("pose_scale", [0.0], [_SCALE_STD], walk=_SCALE_WALK),
        learnt_misalignment("pose_misalignment", "pose.rpy_deg", settings),
        StateBlock("pose_lever", lever_arm(settings, "pose.xyz")),
        StateBlock("pose_frame", ZEROS, [_UNPLACED_RAD] * 3, is_earth_fixed=True),
        StateBlock("pose_frame_quat", [1.0, 0.0, 0.0, 0.0]),
        StateBlock("pose_drift", [math.radians(settings["pose.drift_deg"]) ** 2]),
    ]


# fmt: off
_PARAMETERS = (
    string("pose.topic", "", "Odometry, PoseStamped or PoseWithCovarianceStamped topic."),
    numbers("pose.xyz", ZEROS, "m", LEVER_ARM, "The point in base_link whose pose it is."),
    numbers("pose.rpy_deg", ZEROS, "°", ANGLES, "The orientation of its axes in base_link."),
    number("pose.std", 0.01, "m", (1e-4, 100.0), "Sigma of a position against the one before."),
    number("pose.std_deg", 0.2, "°", (1e-3, 45.0), "The same of an attitude."),
    number("pose.drift_deg", 0.05, "°/√m", (0.0, 10.0), "How fast its frame turns with travel."),
)

_CAUSES = {
    "pose_invalid": (WARNING, "Dropped a pose that is not finite, or has no unit quaternion."),
    "pose_gap": (OK,
        "A pose had none within 2 s before it, so it only starts the next move. If many do, give "
        "the odometry's poses, and not only those of keyframes."),
    "pose_rejected": (WARNING,
        "A pose jumped, as at a restart or a loop closure. Its frame is taken to have moved, and "
        "not the vehicle. If many do, check pose.rpy_deg, pose.xyz and pose.std."),
}
# fmt: on

SENSOR = Source(
    name="pose",
    sensor="pose",
    kind=8,
    noun="pose",
    title="Pose",
    reading=Pose,
    holds=BODY_VELOCITY,
    parameters=_PARAMETERS,
    screen=_screen,
    other_channels=("pose_attitude",),
    causes=_CAUSES,
    blocks=_blocks,
    least_step_s=0.075,
    on_unused=lambda *_: "pose_gap",
    topic=Topic(
        name="pose",
        types=(messages.ODOMETRY, messages.POSE, messages.POSE_WITH_COVARIANCE),
        frame_id="pose_link",
        is_placement=True,
        reader=lambda type_name, settings: lambda t, pose: Pose(t, *pose.xyz, *pose.quat_xyzw),
        body=lambda pose: messages.Placement(pose[1:4], pose[4:]),
    ),
    table=Table(
        stem="pose",
        units=dict.fromkeys("xyz", "m") | dict.fromkeys(("qx", "qy", "qz", "qw"), ""),
        required=("x", "y", "z", "qx", "qy", "qz", "qw"),
        bare_suffix=".tum",
        reading=Pose,
        cells=lambda pose: pose[1:],
    ),
    mounting=Mounting("pose.xyz", "pose.rpy_deg"),
)
