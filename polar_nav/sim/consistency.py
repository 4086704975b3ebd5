"""Whether the filter's covariance is honest: its errors against the truth, normalized by it."""

import numpy as np
from scipy.spatial.transform import Rotation

from polar_nav.core.ins.error_state import PHI, POS, VEL
from polar_nav.core.layouts import ALIGNING, GRID
from polar_nav.navigation.navigator import Navigator
from polar_nav.navigation.results import Solutions
from polar_nav.sim.ellipsoid import Array, enu_axes, into
from polar_nav.sim.simulation import Simulation
from polar_nav.sim.truth import POSITION, Rows, columns, motion_of

PARTS = ("position", "velocity", "attitude")

_CRUISE = {
    "speed": 200,
    "crab": 7,
    "legs": [{"duration": 30}, {"duration": 40, "turn": 40}, {"duration": 1280}],
}


def polar_run(
    grade: str, seed: int, cruise: bool = False, wander_s: float = 0.0
) -> tuple[Rows, Array]:
    """Return the aligned rows of one self-aligned flight, and their `nees`.

    An aircraft takes off in a crosswind, switches frame at 88.8°, and passes exactly over a pole
    after 20 of its 22.5 minutes. The seed picks the pole, the meridian and the sensor errors.
    With `cruise` it starts in flight and turns only once, which leaves heading hard to see.
    `wander_s` is the correlation time of the fixes' errors. Gravity has its usual disturbances.
    """
    rng = np.random.default_rng(seed)
    sign = 1.0 if seed % 2 else -1.0
    weave = [
        {"duration": 30, "turn": 45, "crab": rng.uniform(-8.0, 8.0)},
        {"duration": 45, "climb": 150},
        {"duration": 30, "turn": -45},
        {"duration": 45, "climb": -100},
    ]
    take_off = [
        {"duration": 60},
        {"duration": 30, "speed": 70},
        {"duration": 60, "speed": 200, "climb": 600, "turn": rng.uniform(-60.0, 60.0)},
    ]
    simulation = Simulation(
        {
            "seed": seed,
            "vehicle": "aircraft",
            "position": [90.0 * sign, rng.uniform(-180.0, 180.0), 4000.0],
            "at": 1200.0,
            "imu": {"grade": grade, "sampling": "mean"},
            "gnss.correlation_time": wander_s,
            "gravity.std": 25.0,
        },
        _CRUISE if cruise else {"legs": take_off + weave * 8},
    )
    # The output rate is out of step with the fixes, so that rows fall at every age of a fix.
    settings = simulation.settings({"frame.enter_latitude": 88.8, "frequency": 1.3})
    navigator = Navigator(settings, covariance=True)
    solutions = navigator.process(simulation.batch())
    aligned = solutions.rows["status"] != ALIGNING
    values = nees(solutions, simulation.truth(solutions.rows["t"]))
    return solutions.rows[aligned], values[aligned]


def nees(solutions: Solutions, truth: Rows) -> Array:
    """Return (N, 3): the normalized squared error of PARTS, per degree of freedom.

    The errors are the filter's own states, in each row's frame, for an IMU at base_link.
    """
    rows, in_grid = solutions.rows, (solutions.rows["frame"] == GRID)[:, None]
    assert solutions.covariance is not None
    velocity, body_to_frame = [], []
    for each in (rows, truth):
        axes, motion = _frame_axes(each, in_grid), motion_of(each)
        velocity.append(into(axes, motion.velocity_ecef_m_s))
        body_to_frame.append(Rotation.from_matrix(axes @ motion.body_axes.transpose(0, 2, 1)))
    geodetic = columns(rows, ("lat", "lon", "alt")) - columns(truth, ("lat", "lon", "alt"))
    geodetic[:, :2] = np.radians((geodetic[:, :2] + 180.0) % 360.0 - 180.0)
    states = (
        (POS, np.where(in_grid, columns(rows, POSITION) - columns(truth, POSITION), geodetic)),
        (VEL, velocity[0] - velocity[1]),
        (PHI, (body_to_frame[1] * body_to_frame[0].inv()).as_rotvec()),
    )
    result = np.empty((len(rows), 3))
    for k, (first, error) in enumerate(states):
        block = solutions.covariance[:, first : first + 3, first : first + 3]
        result[:, k] = (error * np.linalg.solve(block, error[..., None])[..., 0]).mean(1)
    return result


def _frame_axes(rows: Rows, in_grid: np.ndarray) -> Array:
    _, north, up = enu_axes(rows["lat"], rows["lon"]).transpose(1, 0, 2)
    north = np.where(in_grid, np.cross(up, [0.0, 1.0, 0.0]), north)
    north /= np.linalg.norm(north, axis=1, keepdims=True)
    return np.stack([np.cross(north, up), north, up], 1)
