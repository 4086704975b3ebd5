"""The parameters that shape the solution. Each sensor declares its own, in navigation/sources."""

from polar_nav.navigation.parameters.parameter import (
    ANGLES,
    GEODETIC_RANGES,
    choice,
    names,
    number,
    numbers,
)
from polar_nav.navigation.settings.imu_parameters import IMU_PARAMETERS

# fmt: off
ENGINE_PARAMETERS = (
    number("frequency", 50.0, "Hz", (0.0, 10_000.0),
           "Output rate, by stamps. 0 gives every IMU sample."),
    choice("vehicle", ("any", "car", "ship", "tracked"),
           "`car` adds the non-holonomic constraints and ZUPT. `ship` holds the mean height. "
           "`tracked` is a car that slides in turns."),

    *IMU_PARAMETERS,
    names("sensors", "Names of more sensors. Each has a `NAME.type` and parameters of its own."),
    number("gnss.max_lateness", 2.5, "s", (0.0, 30.0),
           "How far behind the newest IMU stamp a reading may arrive and still be fused."),
    number("gnss.max_coast", None, "s", (0.0, 86_400.0),
           "How long fixes that the IMU rules out are refused before they are believed. Unset, it "
           "follows `imu.grade`: 3.5, 10, 45 or 120 s, and is longer while another sensor agrees."),
    number("gnss.gate", 5.0, "sigma", (2.0, 1e6),
           "Readings further than this from the prediction are rejected."),
    number("gnss.timeout", 3.0, "s", (0.1, 3600.0),
           "Time without an accepted fix after which the status is `coasting`."),

    choice("filter.states", ("auto", "paper"),
           "`auto` adds the calibration states that the sensors in use call for. `paper` is the 15 "
           "alone."),

    choice("frame.mode", ("auto", "geographic", "grid"),
           "Navigation frame. `auto` chooses by latitude."),
    number("frame.enter_latitude", 70.0, "°", (2.0, 89.0),
           "Latitude, north or south, past which `auto` takes the grid frame."),
    number("frame.leave_latitude", 68.0, "°", (1.0, 89.0),
           "Latitude below which `auto` returns to the geographic frame."),
    number("frame.switch_at", None, "s", (0.0, 1e9),
           "Time after the first IMU sample at which to change frame, starting from "
           "`frame.mode`. For experiments."),
    choice("frame.covariance", ("transform", "keep", "reset"),
           "What a switch does to the covariance. `keep` and `reset` are baselines."),
    choice("frame.grid_heading", ("paper", "chart"),
           "`chart` publishes the aviation charts' grid heading, true heading ∓ longitude."),

    numbers("initial.position", None, "°, °, m", GEODETIC_RANGES,
            "Latitude, longitude and height of base_link at the first IMU sample."),
    numbers("initial.velocity", None, "m/s", ((-8000.0, 8000.0),) * 3,
            "East, north and up velocity at the first IMU sample."),
    numbers("initial.attitude_deg", None, "°", ANGLES,
            "Roll, pitch and true heading at the first IMU sample."),
    number("initial.position_std", 3.0, "m", (1e-4, 1e5), "Sigma of `initial.position`."),
    number("initial.velocity_std", 0.3, "m/s", (1e-5, 1e3), "Sigma of `initial.velocity`."),
    numbers("initial.attitude_std_deg", (1.0, 3.0), "°", ((1e-6, 20.0),) * 2,
            "Tilt and heading sigma of `initial.attitude_deg`."),
)
# fmt: on
