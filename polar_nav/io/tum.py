"""The trajectory in TUM format: `t x y z qx qy qz qw`, the pose of base_link in the map frame."""

import math

import numpy as np
from numpy.typing import NDArray
from transforms3d.quaternions import qconjugate, qmult, quat2mat

from polar_nav.core import earth
from polar_nav.io import text_columns
from polar_nav.io.output import Datum
from polar_nav.io.text_writer import TextWriter


class TumWriter(TextWriter):
    def lines(self, rows: NDArray[np.void], datum: Datum) -> bytes:
        lat_rad, lon_rad = math.radians(datum[0]), math.radians(datum[1])
        origin_ecef_m = earth.geodetic_to_ecef(lat_rad, lon_rad, float(datum[2]))
        quat_map_to_ecef = earth.enu_to_ecef_quat(lat_rad, lon_rad)
        offset_ecef_m = np.column_stack([rows[name] for name in "xyz"]) - origin_ecef_m
        position_map_m = offset_ecef_m @ quat2mat(quat_map_to_ecef)
        w, x, y, z = qmult(qconjugate(quat_map_to_ecef), [rows[f"q{name}"] for name in "wxyz"])

        columns = [text_columns.exact(rows["t"])]
        columns += [text_columns.fixed(values, 7) for values in position_map_m.T]
        columns += [text_columns.fixed(values, 13) for values in (x, y, z, w)]
        return text_columns.lines(columns, " ")
