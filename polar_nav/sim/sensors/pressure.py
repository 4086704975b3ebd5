"""A simulated barometer or depth sensor."""

import numpy as np

from polar_nav.navigation.sources.pressure import Pressure
from polar_nav.sim.ellipsoid import Array, gravity_m_s2, to_geodetic
from polar_nav.sim.sensors.sensor import Sensor

SEA_LEVEL_PA = 101_325.0
_FRESHWATER_KG_M3 = 1000.0
# The standard atmosphere: geopotential heights in m, and the temperatures between them in K.
_LAYERS_M = (0.0, 11_000.0, 20_000.0, 32_000.0, 47_000.0, 51_000.0, 71_000.0, 200_000.0)
_LAPSE_K_M = (-6.5e-3, 0.0, 1e-3, 2.8e-3, 0.0, -2.8e-3, 0.0)
_SEA_LEVEL_K = 288.15
_GRAVITY_PER_GAS_K_M = 9.80665 / 287.05287


def air_pressure_pa(altitude_m: Array) -> Array:
    """Return the standard atmosphere's pressure at a pressure altitude."""
    pressure_pa, base_k = np.full_like(altitude_m, SEA_LEVEL_PA), _SEA_LEVEL_K
    for base_m, top_m, lapse in zip(_LAYERS_M, _LAYERS_M[1:], _LAPSE_K_M, strict=False):
        rise_m = altitude_m.clip(base_m or -np.inf, top_m) - base_m
        if lapse:
            pressure_pa *= (1.0 + lapse * rise_m / base_k) ** (-_GRAVITY_PER_GAS_K_M / lapse)
        else:
            pressure_pa *= np.exp(-_GRAVITY_PER_GAS_K_M * rise_m / base_k)
        base_k += lapse * (top_m - base_m)
    return pressure_pa


def seawater_pressure_pa(depth_m: Array, sin_lat: Array) -> Array:
    """Return the water's own pressure, by inverting Saunders and Fofonoff's depth formula."""
    dbar = depth_m.copy()
    for _ in range(10):  # each pass gains a factor of 20 or more
        per_dbar = np.polyval([-1.82e-15, 2.279e-10, -2.2512e-5, 9.72659], dbar)
        dbar = depth_m * (gravity_m_s2(sin_lat, 0.0 * depth_m) + 1.092e-6 * dbar) / per_dbar
    return 1e4 * dbar


class PressureSensor(Sensor):
    PREFIX, STREAM = "pressure", 7

    def _readings(self, stamps_s: Array, t_s: Array) -> list[Pressure]:
        scenario = self._scenario
        motion = self._trajectory.motion(t_s, scenario["pressure.xyz"])
        lat_deg, _, height_m = to_geodetic(motion.position_ecef_m)
        height_m = (height_m - scenario["sea_level"]) * (1.0 + scenario["untold.pressure_scale"])
        height_m += scenario["untold.pressure_offset"]
        height_m += scenario["untold.pressure_drift"] * t_s / 3600.0
        depth_m, sin_lat = np.maximum(-height_m, 0.0), np.sin(np.radians(lat_deg))
        if scenario["pressure.medium"] == "air":
            pressure_pa = air_pressure_pa(height_m)
        elif scenario["pressure.medium"] == "seawater":
            pressure_pa = SEA_LEVEL_PA + seawater_pressure_pa(depth_m, sin_lat)
        else:
            weight_pa_m = _FRESHWATER_KG_M3 * gravity_m_s2(sin_lat, 0.0 * depth_m)
            pressure_pa = SEA_LEVEL_PA + weight_pa_m * depth_m
        return [Pressure(t, pa, self._std) for t, pa in self._noisy(stamps_s, pressure_pa)]
