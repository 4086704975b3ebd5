"""What the inner loop keeps beside its filters."""

from typing import Annotated, Any, TypedDict

from polar_nav.core.algebra.jit import kernel
from polar_nav.core.algebra.records import Quaternion, layout_of
from polar_nav.core.imu.excitation import Excitation
from polar_nav.core.imu.levelling import LEVELLING
from polar_nav.core.imu.motion import MOTION
from polar_nav.core.integrity.channel_state import Integrity
from polar_nav.core.integrity.standstill import Standstill
from polar_nav.core.kalman.history import History
from polar_nav.core.kalman.noise import NoiseLearning
from polar_nav.core.kalman.state import HYPOTHESES, Estimate
from polar_nav.core.layouts import MOST_SOURCES
from polar_nav.core.model import Model

# The filters lie in one array: the solution's bank, and from here on the subfilter's.
SUBFILTER = HYPOTHESES


class Engine(TypedDict):
    # How many filters each has: none yet, one, or a bank with its primary first.
    count: int
    subfilter_count: int
    verdicts: Annotated[Any, "i8", 2]  # what the review of each bank calls for
    is_aligned: int
    hidden_yaw_rad2: float  # what the IMU had hidden when the bank was last seeded
    fork_t: float  # when the subfilter is next copied from the solution
    checkpoint_t: float  # when the next is due
    starts_unaided: int  # whether the first sample starts the filter, with no fix
    sample_is_open: int  # integrated, but its readings and output are still to come
    frame_mode: int
    switch_t: float
    fix_t: float  # of the last accepted fix
    fix_variance_m2: Annotated[Any, "f8", MOST_SOURCES]  # that each last claimed
    speed_t: float  # of the last reading or assumption of a speed in body axes
    needs_review: Annotated[Any, "i1", MOST_SOURCES]  # each fix, while its claim is unconfirmed
    noted_t: Annotated[Any, "f8", MOST_SOURCES]  # the stamp of each source's last reading
    checked_t: float
    considered_t: float
    quiet_until_t: float  # outputs wait this long for a first idea of the velocity
    warned_until_t: float
    # The time and the body's rotation from the first sample until a filter starts.
    idle_s: float
    longest_idle_s: float
    turned: Quaternion
    levelling: Annotated[Any, LEVELLING]
    motion: Annotated[Any, MOTION]
    excitation: Excitation
    history: History

    standstill: Standstill
    integrity: Integrity
    output: Estimate  # scratch
    learning: NoiseLearning  # last, so that a snapshot can leave out what is unused


class Cursor(TypedDict):
    sample: int
    reading: int
    row: int
    first_unpublished: int  # samples before this one are being replayed
    last_quat_eb: Quaternion


ENGINE, CURSOR = layout_of(Engine), layout_of(Cursor)


@kernel
def learns(engine: Engine, index: int) -> bool:
    """Only a lone solution learns the noise. In a bank, innovations may show a wrong heading."""
    log_variance = engine["learning"]["log_variance"]
    return index == 0 and engine["count"] == 1 and log_variance[0] + log_variance[1] > 0.0


@kernel
def index_of(engine: Engine, number: int) -> int:
    """Return where a running filter lies, counting the solution's and then the subfilter's."""
    return number if number < engine["count"] else SUBFILTER + number - int(engine["count"])


@kernel
def has_fixes(engine: Engine, model: Model) -> bool:
    return engine["motion"]["t"] - engine["fix_t"] <= model["fix_timeout"]


@kernel
def dead_reckons(engine: Engine, model: Model, index: int) -> bool:
    """True of a filter whose velocity is held in body axes alone."""
    has_speeds = engine["motion"]["t"] - engine["speed_t"] <= model["fix_timeout"]
    return index < SUBFILTER and has_speeds and not has_fixes(engine, model)
