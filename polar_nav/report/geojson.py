"""The track as GeoJSON (RFC 7946), cut at ±180° and true to its shape beside the poles."""

import json
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from polar_nav.core.layouts import FRAME_NAMES, SOLUTION, STATUS_NAMES
from polar_nav.io.products.track import Track
from polar_nav.io.solution_writer import RunSummary
from polar_nav.io.writers.track_writer import TrackWriter
from polar_nav.report.thinning import Thinned
from polar_nav.sim.truth import Rows

Point = tuple[float, float, float]  # longitude °, latitude °, height m

_FIELDS = ["t", "frame", "status", "lon", "lat", "alt"]
_ROW = np.dtype([(name, SOLUTION[name]) for name in _FIELDS])
_MAX_POINTS = 50_000
_MAX_LON_STEP_DEG = 1.0
_MAX_HALVINGS = 30


class GeoJsonWriter(TrackWriter):
    """Writes a feature for each stretch that has one frame and one status."""

    def start(self) -> None:
        self._sample = Thinned(_ROW, _MAX_POINTS)
        self._changes = Thinned(_ROW, _MAX_POINTS)
        self._state = -1

    def write_track(self, track: Track) -> None:
        rows = track.rows[_FIELDS].astype(_ROW)
        states = _states(rows)
        self._sample.add(rows)
        self._changes.add(rows[np.diff(states, prepend=self._state) != 0])
        self._state = states[-1]

    def finish(self, summary: RunSummary) -> None:
        super().finish(summary)
        rows = self._sample.rows()
        if (np.diff(rows["t"]) > 0.0).all():  # a clock that jumps back leaves no order to merge by
            rows = np.concatenate([rows, self._changes.rows()])
            rows = rows[np.unique(rows["t"], return_index=True)[1]]
        starts = np.flatnonzero(np.diff(_states(rows), prepend=-1)).tolist()
        features = [
            _feature(rows[first : last + 1])
            for first, last in zip(starts, [*starts[1:], len(rows)], strict=False)
        ]
        collection = {"type": "FeatureCollection", "name": summary.name, "features": features}
        text = json.dumps(collection, separators=(",", ":"), allow_nan=False)
        self.temporary.write_text(text + "\n", encoding="utf-8")


def _states(rows: Rows) -> np.ndarray:
    return rows["frame"] * len(STATUS_NAMES) + rows["status"]


def _feature(rows: Rows) -> dict[str, Any]:
    lon_deg = (rows["lon"] + 180.0) % 360.0 - 180.0
    points = list(zip(lon_deg.tolist(), rows["lat"].tolist(), rows["alt"].tolist(), strict=True))
    lines = [
        [[round(lon, 9), round(lat, 9), round(alt, 3)] for lon, lat, alt in line]
        for line in _cut(points if len(points) > 1 else points * 2)
    ]
    geometry: dict[str, Any] = {"type": "MultiLineString", "coordinates": lines}
    if len(lines) == 1:
        geometry = {"type": "LineString", "coordinates": lines[0]}
    properties = {
        "frame": FRAME_NAMES[rows["frame"][0]],
        "status": STATUS_NAMES[rows["status"][0]],
        "start": float(rows["t"][0]),
        "end": float(rows["t"][-1]),
    }
    return {"type": "Feature", "properties": properties, "geometry": geometry}


def _cut(points: list[Point]) -> list[list[Point]]:
    """Split a line where it crosses the antimeridian, and where it passes through a pole."""
    lines = [points[:1]]
    for target in points[1:]:
        for point in _steps(lines[-1][-1], target, _MAX_HALVINGS):
            lon, lat, alt = lines[-1][-1]
            step_deg = _lon_step_deg(lon, point[0])
            if abs(step_deg) > _MAX_LON_STEP_DEG:
                pole = math.copysign(90.0, lat)
                lines[-1].append((lon, pole, alt))
                lines.append([(point[0], pole, alt)])
            elif abs(point[0] - lon) > 180.0:
                edge = math.copysign(180.0, lon)
                share = (edge - lon) / step_deg if step_deg else 0.0
                lat, alt = lat + share * (point[1] - lat), alt + share * (point[2] - alt)
                lines[-1].append((edge, lat, alt))
                lines.append([(-edge, lat, alt)])
            lines[-1].append(point)
    return lines


def _lon_step_deg(start_deg: float, end_deg: float) -> float:
    return (end_deg - start_deg + 180.0) % 360.0 - 180.0


def _steps(start: Point, end: Point, halvings: int) -> Iterator[Point]:
    """Yield points of the great circle up to `end`, close enough to be joined by straight lines.

    GeoJSON's lines are straight in longitude and latitude, which beside a pole is a spiral.
    """
    is_on_pole = min(abs(start[1]), abs(end[1])) > 90.0 - 1e-7  # within a centimetre
    if abs(_lon_step_deg(start[0], end[0])) <= _MAX_LON_STEP_DEG or is_on_pole or not halvings:
        yield end
        return
    x = y = z = 0.0
    for lon_deg, lat_deg, _ in (start, end):
        lon, lat = math.radians(lon_deg), math.radians(lat_deg)
        x += math.cos(lat) * math.cos(lon)
        y += math.cos(lat) * math.sin(lon)
        z += math.sin(lat)
    lon, lat = math.atan2(y, x), math.atan2(z, math.hypot(x, y))
    middle = math.degrees(lon), math.degrees(lat), (start[2] + end[2]) / 2.0
    yield from _steps(start, middle, halvings - 1)
    yield from _steps(middle, end, halvings - 1)
