"""What the inner loop keeps beside its filters."""

from typing import Annotated, Any, TypedDict

from polar_nav.core.algebra.jit import kernel
from polar_nav.core.algebra.records import Quaternion, layout_of
from polar_nav.core.alignment.gaussian_sum import HYPOTHESES
from polar_nav.core.imu.levelling import LEVELLING
from polar_nav.core.imu.motion import MOTION
from polar_nav.core.integrity.life import Integrity
from polar_nav.core.integrity.standstill import Standstill
from polar_nav.core.kalman.blocks import KINDS
from polar_nav.core.kalman.history import History
from polar_nav.core.kalman.noise import NoiseLearning
from polar_nav.core.kalman.state import Estimate

# The filters lie in one array: the solution's bank, and from here on the subfilter's.
SUBFILTER = HYPOTHESES


class Engine(TypedDict):
    # How many filters each has: none yet, one, or a bank with its leader first.
    count: int
    subfilter_count: int
    verdicts: Annotated[Any, "i8", 2]  # what the review of each bank calls for
    is_aligned: int
    hidden_yaw_rad2: float  # what the IMU had hidden when the bank was last seeded
    fork_t: float  # when the subfilter is next copied from the solution
    starts_unaided: int  # whether the first sample starts the filter, with no fix
    sample_is_open: int  # integrated, but its readings and output are still to come
    frame_mode: int
    switch_t: float
    fix_t: float  # of the last accepted fix
    fix_variance_m2: float
    fix_is_doubted: int  # a far better claim is still to be confirmed
    fix_step_s: float  # between the last two fixes
    noted_t: Annotated[Any, "f8", KINDS]  # the stamp of each kind's last reading
    checked_t: float
    quiet_until_t: float  # outputs wait this long for a first idea of the velocity
    warned_until_t: float
    # The time and the body's rotation from the first sample until a filter starts.
    idle_s: float
    turned: Quaternion
    levelling: Annotated[Any, LEVELLING]
    motion: Annotated[Any, MOTION]
    history: History
    learning: NoiseLearning
    standstill: Standstill
    integrity: Integrity
    output: Estimate  # scratch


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
