"""The trajectory in TUM format: `t x y z qx qy qz qw`, the pose of base_link in the map frame."""

import numpy as np
from numpy.typing import NDArray

from polar_nav.core.ins.fixed_frames import Datum, map_at
from polar_nav.core.output import published
from polar_nav.io.poses.planar import flatten_poses
from polar_nav.io.tables import text_columns
from polar_nav.io.tables.text_writer import TextWriter


class TumWriter(TextWriter):
    def lines(self, rows: NDArray[np.void], datum: Datum) -> bytes:
        poses = published.poses(rows, *map_at(datum))
        if self.settings["two_d_mode"]:
            flatten_poses(poses)
        pose = poses.T
        columns = [text_columns.exact(rows["t"])]
        columns += [text_columns.fixed(values, 7) for values in pose[:3]]
        columns += [text_columns.fixed(values, 13) for values in pose[3:]]
        return text_columns.lines(columns, " ")
