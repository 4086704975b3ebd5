"""The solution as a file of NMEA sentences."""

from polar_nav.io.products.sentences import Sentences
from polar_nav.io.products.track import Track
from polar_nav.io.writers.track_writer import TrackWriter


class NmeaWriter(TrackWriter):
    needs_date = shows_heave = True

    def start(self) -> None:
        self._file = self.create(self.temporary)
        self._sentences = Sentences(self.settings)

    def write_track(self, track: Track) -> None:
        t, geoid = track.rows["t"], self.request.geoid
        geoid_m = geoid.height_m(track.rows) if geoid else 0.0
        self._file.writelines(self._sentences.of(track, t + self.utc_offset_s(t), geoid_m))
