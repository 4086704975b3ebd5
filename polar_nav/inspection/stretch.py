"""A stretch of readings held in memory, put in order for the estimates that need it."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from polar_nav.core.ins import earth
from polar_nav.navigation.readings import NO_FIX, Aid
from polar_nav.navigation.sources.fix import Fix, has_place

_FAR_S = 3600.0  # from the middle of a stretch; a stamp there is a stray
_STEP_S = 5.0
_HIGHEST_ACCELERATION_M_S2 = 10.0


def is_usable(fix: Fix) -> bool:
    """An unknown status counts, since a parameter can accept it."""
    return has_place(fix) and fix.status != NO_FIX and math.isfinite(fix.t)


class Stretch:
    """Finite IMU samples and usable aids, each in the order of their stamps."""

    def __init__(self, imu: NDArray[np.float64], aids: Sequence[Aid]) -> None:
        imu = imu[(np.abs(imu[:, 1:]) < 1e6).all(axis=1) & np.isfinite(imu[:, 0])]
        if len(imu):
            imu = imu[np.abs(imu[:, 0] - np.median(imu[:, 0])) < _FAR_S]
            imu = imu[np.argsort(imu[:, 0], kind="stable")]
        self.imu = imu
        usable = (
            aid
            for aid in aids
            if (is_usable(aid) if isinstance(aid, Fix) else math.isfinite(aid.t))
        )
        self.aids = sorted(usable, key=lambda aid: aid.t)

    @cached_property
    def fixes(self) -> list[Fix]:
        return [aid for aid in self.aids if isinstance(aid, Fix)]

    @cached_property
    def fix_t(self) -> NDArray[np.float64]:
        return np.array([fix.t for fix in self.fixes])

    @cached_property
    def _ground_ecef_m(self) -> NDArray[np.float64]:
        """The fixes on the ellipsoid, since heights are noisy and may be missing."""
        places = ((math.radians(fix.lat_deg), math.radians(fix.lon_deg)) for fix in self.fixes)
        return np.array([earth.geodetic_to_ecef(*place, 0.0) for place in places])

    def track_ecef_m(self, t: NDArray[np.float64]) -> NDArray[np.float64]:
        """Return the ground track at these times, NaN where no fixes lie close on both sides."""
        if len(self.fixes) < 2:
            return np.full((len(t), 3), np.nan)
        track = np.column_stack([np.interp(t, self.fix_t, xyz) for xyz in self._ground_ecef_m.T])
        bounds = np.concatenate([[-np.inf], self.fix_t, [np.inf]])
        after = np.searchsorted(self.fix_t, t, side="right")
        track[bounds[after + 1] - bounds[after] > _STEP_S] = np.nan
        return track

    @cached_property
    def jitter_m(self) -> float:
        """The scatter from fix to fix, per axis, which third differences part from the motion."""
        if len(self.fixes) < 8:
            return math.nan
        third = np.linalg.norm(np.diff(self._ground_ecef_m, 3, axis=0), axis=1)
        return float(np.median(third)) / math.sqrt(20.0 * 2.0 * math.log(2.0))

    @cached_property
    def stated_std_m(self) -> float:
        """The fixes' usual sigma to the east, or NaN if they state none."""
        stated = (fix.covariance_enu_m2 for fix in self.fixes)
        variances = [matrix[0] for matrix in stated if matrix is not None and matrix[0] > 0.0]
        return math.sqrt(np.median(variances)) if variances else math.nan

    @property
    def negligible_m(self) -> float:
        """An innovation too small to count against anything."""
        return 0.1 * (1.0 if math.isnan(self.stated_std_m) else self.stated_std_m)

    @cached_property
    def manoeuvring(self) -> float:
        """The summed change of velocity in m/s, which is what makes timing and heading show."""
        if not len(self.imu):
            return 0.0
        track = self.track_ecef_m(np.arange(self.imu[0, 0], self.imu[-1, 0], _STEP_S))
        change_m_s = np.linalg.norm(np.diff(track, 2, axis=0), axis=1) / _STEP_S
        return float(np.nansum(np.minimum(change_m_s, _HIGHEST_ACCELERATION_M_S2 * _STEP_S)))
