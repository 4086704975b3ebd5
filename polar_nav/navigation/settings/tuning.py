"""Translate settings into the records that the kernels read."""

import math

import numpy as np
from transforms3d.euler import euler2quat

from polar_nav.core.algebra.vectors import ZERO, Records, sub
from polar_nav.core.imu.channels import CHANNEL, CHANNEL_NAMES
from polar_nav.core.imu.sampling import SCREEN
from polar_nav.core.layouts import MOST_SOURCES
from polar_nav.core.model import MODEL
from polar_nav.navigation.parameters.units import STANDARD_GRAVITY_M_S2
from polar_nav.navigation.settings.values import Settings, imu_figures, imu_scales, sources_of

# These grades span IMUs whose noise differs widely, so it is learnt unless it is stated. Two
# sigmas of the prior are a factor of 17 in variance, or of 7 for the better specified parts.
_NOISE_LOG_VARIANCES = {"consumer": 2.0, "industrial": 1.0}
_MAX_COAST_S = {"consumer": 3.5, "industrial": 10.0, "tactical": 45.0, "navigation": 120.0}


def model_of(settings: Settings) -> Records:
    figures = imu_figures(settings)
    models = np.zeros(1, MODEL)
    model = models[0]
    model["is_mean"] = settings["imu.sampling"] == "mean"
    model["chart_heading"] = settings["frame.grid_heading"] == "chart"
    model["gyro_density"] = figures.gyro_noise_rad_rts**2
    model["accel_density"] = figures.accel_noise_m_s_rts**2
    model["gyro_bias_variance"] = figures.gyro_bias_rad_s**2
    model["gyro_walk_density"] = figures.gyro_walk_rad_s_rts**2
    model["accel_walk_density"] = figures.accel_walk_m_s2_rts**2
    model["vibration_gain"] = figures.vibration_gain
    is_learnt = (
        settings["filter.states"] != "paper" and settings["imu.grade"] in _NOISE_LOG_VARIANCES
    )
    for group, sensor in enumerate(("gyro", "accel")):
        if is_learnt and settings[f"imu.{sensor}_noise"] is None:
            model["noise_log_variance"][group] = _NOISE_LOG_VARIANCES[settings["imu.grade"]]
    model["base_lever"] = sub(ZERO, settings["imu.xyz"])
    model["gate"] = settings["gnss.gate"]
    model["is_tracked"] = settings["vehicle"] == "tracked"
    model["kind"] = model["sensor"] = range(MOST_SOURCES)  # an assumption's kind is its number
    firsts: dict[str, int] = {}
    for source in sources_of(settings).values():
        model["kind"][source.number], model["holds"][source.number] = source.kind, source.holds
        model["sensor"][source.number] = firsts.setdefault(source.sensor, source.number)
    coast_s = settings["gnss.max_coast"]
    model["max_coast"] = _MAX_COAST_S[settings["imu.grade"]] if coast_s is None else coast_s
    model["fix_timeout"] = settings["gnss.timeout"]
    model["enter_sin_lat"] = math.sin(math.radians(settings["frame.enter_latitude"]))
    model["leave_sin_lat"] = math.sin(math.radians(settings["frame.leave_latitude"]))
    return models


def screen_of(settings: Settings) -> Records:
    screens = np.zeros(1, SCREEN)
    screen = screens[0]
    screen["quat_body_imu"] = euler2quat(*np.radians(settings["imu.rpy_deg"]), axes="sxyz")
    screen["rate_scale"], screen["force_scale"] = imu_scales(settings)
    screen["max_gap_s"] = settings["imu.max_gap"]
    screen["output_period_s"] = 1.0 / settings["frequency"] if settings["frequency"] else 0.0
    screen["steps"] = -1
    screen["watch"]["gyro_density"] = imu_figures(settings).gyro_noise_rad_rts ** 2
    return screens


def channels_of(settings: Settings) -> Records:
    channels = np.zeros(len(CHANNEL_NAMES), CHANNEL)
    gyro_rad_s = math.radians(settings["imu.gyro_range"] or math.inf)
    accel_m_s2 = STANDARD_GRAVITY_M_S2 * (settings["imu.accel_range"] or math.inf)
    channels["full_scale"] = np.repeat([gyro_rad_s, accel_m_s2], 3)
    return channels
