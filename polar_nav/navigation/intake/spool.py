"""Keep a recording's clean samples and readings in a temporary file, in blocks."""

import pickle
import tempfile
from typing import Any, NamedTuple

import numpy as np

from polar_nav.core.aiding.parts.reading import READING_COLUMNS, SOURCE, STAMP
from polar_nav.core.algebra.vectors import Array
from polar_nav.core.imu.sampling import SAMPLE_COLUMNS, TIME
from polar_nav.errors import OutputError
from polar_nav.navigation.decisions import Parked

_BLOCK_SAMPLES = 4096
_BLOCK_S = 20.0


class Block(NamedTuple):
    offset: int
    samples: int
    readings: int
    end_t: float


class Spool:
    """`streams` lists the blocks of each unbroken stream of samples, and `parked` its start."""

    def __init__(self) -> None:
        self._file = tempfile.TemporaryFile(prefix="polar_nav-")  # noqa: SIM115
        self._size = 0
        self.streams: list[list[Block]] = [[]]
        self.kinds: set[int] = set()  # of the readings
        self.parked: list[Parked | None] = [None]

    def append(self, samples: Array, readings: Array) -> None:
        """Add the next samples, and the readings that are fused among them."""
        self.kinds.update(np.unique(readings[:, SOURCE]).astype(int).tolist())
        while len(samples):
            count = int(samples[:_BLOCK_SAMPLES, TIME].searchsorted(samples[0, TIME] + _BLOCK_S))
            end_t = float(samples[count - 1, TIME])
            due = int(readings[:, STAMP].searchsorted(end_t, "right"))
            self.streams[-1].append(Block(self._size, count, due, end_t))
            self._write(samples[:count].tobytes() + readings[:due].tobytes())
            samples, readings = samples[count:], readings[due:]

    def end_stream(self, parked: Parked | None) -> None:
        self.streams.append([])
        self.parked.append(parked)

    def read(self, block: Block) -> tuple[Array, Array]:
        split = block.samples * SAMPLE_COLUMNS
        values = np.empty(split + block.readings * READING_COLUMNS)
        self._file.seek(block.offset)
        self._file.readinto(values.data)
        samples, readings = values[:split], values[split:]
        return samples.reshape(-1, SAMPLE_COLUMNS), readings.reshape(-1, READING_COLUMNS)

    def stash(self, value: object) -> int:
        """Keep anything else in the file, and return where it lies."""
        offset = self._size
        self._write(pickle.dumps(value))
        return offset

    def fetch(self, offset: int) -> Any:
        self._file.seek(offset)
        return pickle.load(self._file)  # the file has no name, so only this process wrote it

    def close(self) -> None:
        self._file.raw.close()  # past the buffer, which a full disk could not flush

    def _write(self, data: bytes) -> None:
        try:
            self._file.seek(self._size)
            self._size += self._file.write(data)
            self._file.flush()
        except OSError as error:
            raise OutputError(
                f"Smoothing needs over {8 * SAMPLE_COLUMNS} bytes per IMU sample in "
                f"{tempfile.gettempdir()}: {error.strerror}. Free some space there, or set TMPDIR."
            ) from error
