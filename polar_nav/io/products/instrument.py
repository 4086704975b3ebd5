"""Moving the solution from base_link to an instrument, such as a camera or a sonar."""

import numpy as np
from transforms3d.euler import euler2quat, mat2euler
from transforms3d.quaternions import qmult, quat2mat

from polar_nav.core.algebra.vectors import Array, Records
from polar_nav.core.output import published
from polar_nav.core.output.solution import UNKNOWN_HEADING_RAD2
from polar_nav.errors import SettingsError
from polar_nav.io.messages.mounting import StaticTree, with_mounting
from polar_nav.io.products import geometry
from polar_nav.io.products.geometry import FORCE, POSITION, QUATERNION, RATE, VELOCITY
from polar_nav.io.products.track import Track
from polar_nav.navigation.settings.values import Settings


def with_output_frame(settings: Settings, tree: StaticTree) -> Settings:
    """Fill in `output.xyz` and `output.rpy_deg` from `output.frame`, or raise SettingsError."""
    frame, base_link = (settings[name].lstrip("/") for name in ("output.frame", "base_link_frame"))
    if frame in ("", base_link):
        return settings
    if (pose := tree.lookup(base_link, frame)) is None:
        raise SettingsError(
            f"output.frame is '{frame}', but no transform on /tf_static leads there from "
            f"{base_link}. Provide one, or set output.xyz and output.rpy_deg in its place."
        )
    rpy_deg = np.degrees(mat2euler(pose[:3, :3], "sxyz"))
    return with_mounting(settings, {"output.xyz": pose[:3, 3], "output.rpy_deg": rpy_deg})


class Instrument:
    """The point and axes of the `output.*` parameters."""

    def __init__(self, settings: Settings) -> None:
        self.xyz = settings["output.xyz"]
        self.is_base_link = not any((*self.xyz, *settings["output.rpy_deg"]))
        self._to_imu_m = tuple(np.subtract(settings["imu.xyz"], self.xyz).tolist())
        self._is_chart = settings["frame.grid_heading"] == "chart"
        quat = euler2quat(*np.radians(settings["output.rpy_deg"]), "sxyz")
        self._to_base_link = quat2mat(quat)
        self._times_quat = np.array([qmult(unit, quat) for unit in np.eye(4)])

    def moved(self, track: Track) -> Track:
        """Return the instrument's track. Its biases and its covariance stay as they were."""
        if self.is_base_link:
            return track
        assert track.covariance is not None, "the Navigator was not asked for covariances"
        rows = track.part(np.arange(len(track.rows))).rows
        body = geometry.body_axes(rows)
        swing_m_s = geometry.combined(body, np.cross(geometry.turn_rad_s(rows, body), self.xyz))
        geometry.put(rows, POSITION, geometry.vectors(rows, POSITION) + self.xyz @ body)
        geometry.put(rows, VELOCITY, geometry.vectors(rows, VELOCITY) + swing_m_s)
        covariance = np.ascontiguousarray(track.covariance)
        enu_m2 = published.position_covariance_enu(rows, covariance, self._to_imu_m)
        geometry.put(rows, ("std_e", "std_n", "std_u"), np.sqrt(enu_m2[:, ::4].clip(0.0)))

        geometry.put(rows, QUATERNION, geometry.vectors(rows, QUATERNION) @ self._times_quat)
        for names in (RATE, FORCE):
            geometry.put(rows, names, geometry.vectors(rows, names) @ self._to_base_link)
        geometry.describe(rows, self._is_chart)
        _set_tilt_sigmas(rows, covariance[:, :3, :3])
        return track._replace(rows=rows)


def _set_tilt_sigmas(rows: Records, attitude_rad2: Array) -> None:
    east, north, _ = geometry.along(geometry.enu_axes(rows), geometry.body_axes(rows)[:, 0]).T
    ahead_rad2, across_rad2 = geometry.level_variances(rows, attitude_rad2, np.arctan2(east, north))
    roll_rad2 = ahead_rad2 / np.maximum(east**2 + north**2, 1e-12)
    rows["std_roll"] = np.degrees(np.sqrt(np.minimum(roll_rad2, UNKNOWN_HEADING_RAD2)))
    rows["std_pitch"] = np.degrees(np.sqrt(across_rad2))
