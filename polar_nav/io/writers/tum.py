"""The trajectory in TUM format: `t x y z qx qy qz qw`, the instrument's pose in the map frame."""

from polar_nav.core.ins.fixed_frames import map_at
from polar_nav.core.output import published
from polar_nav.io.poses.planar import flatten_poses
from polar_nav.io.products.track import Track
from polar_nav.io.tables import text_columns
from polar_nav.io.writers.track_writer import TrackWriter


class TumWriter(TrackWriter):
    def start(self) -> None:
        self._file = self.create(self.temporary)

    def write_track(self, track: Track) -> None:
        poses = published.poses(track.rows, *map_at(self.datum))
        if self.settings["two_d_mode"]:
            flatten_poses(poses)
        pose = poses.T
        columns = [text_columns.exact(track.rows["t"])]
        columns += [text_columns.fixed(values, 7) for values in pose[:3]]
        columns += [text_columns.fixed(values, 13) for values in pose[3:]]
        self._file.write(text_columns.lines(columns, " "))
