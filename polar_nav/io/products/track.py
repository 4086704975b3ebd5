"""Solution rows with what goes along with each."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from polar_nav.core.algebra.vectors import ZERO, Array, Records, Vec
from polar_nav.io.products.heave import HINDSIGHT_S, Heave, Heights
from polar_nav.navigation.settings.values import Settings


class Track(NamedTuple):
    rows: Records
    covariance: Array | None = None
    heave_m: Array | None = None

    def part(self, which: Any) -> "Track":
        """Return the rows that a slice or an array of indices picks."""
        return Track._make(None if each is None else _picked(each, which) for each in self)


def _as_bytes(array: np.ndarray) -> np.ndarray:
    """numpy would copy records one field at a time."""
    return array.view(f"V{array.itemsize}")


def _picked(array: np.ndarray, which: Any) -> np.ndarray:
    return _as_bytes(array)[which].view(array.dtype)


def joined(tracks: Sequence[Track]) -> Track:
    def stacked(parts: Sequence[np.ndarray]) -> np.ndarray:
        return np.concatenate([_as_bytes(part) for part in parts]).view(parts[0].dtype)

    fields = zip(*tracks, strict=True)
    return Track._make(None if parts[0] is None else stacked(parts) for parts in fields)


def has_heave(settings: Settings) -> bool:
    return bool(settings["vehicle"] == "ship")


class Heaving:
    """Adds a point's heave to base_link's track. With hindsight, rows wait for later ones."""

    def __init__(self, settings: Settings, has_hindsight: bool, xyz: Vec = ZERO) -> None:
        self._heave, self._has_hindsight = Heave(settings, xyz, has_hindsight), has_hindsight
        self._held: list[tuple[Track, Heights]] = []

    def add(self, track: Track) -> Iterator[Track]:
        """Take a track that has rows, and yield those that are ready."""
        if not self._has_hindsight:
            yield track._replace(heave_m=self._heave.live(track.rows))
            return
        self._held.append((track, self._heave.take(track.rows)))
        waits_s = [self._heave.time_since_s(heights) for _, heights in self._held]
        if waits_s[0] > 2.0 * HINDSIGHT_S:  # so that one backward pass serves many
            yield from self._release(sum(wait_s > HINDSIGHT_S for wait_s in waits_s))
            self._heave.forget_before(self._held[0][1].step[0])

    def rest(self) -> Iterator[Track]:
        if self._held:
            yield from self._release(len(self._held))

    def _release(self, count: int) -> Iterator[Track]:
        ready, self._held = self._held[:count], self._held[count:]
        heaves_m = self._heave.in_hindsight([heights for _, heights in ready])
        for (track, _), heave_m in zip(ready, heaves_m, strict=True):
            yield track._replace(heave_m=heave_m)
