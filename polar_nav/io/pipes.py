"""Opening an input that may be a pipe, whose start is looked at before it is read as a whole."""

import io
import stat
from pathlib import Path
from typing import Any

from polar_nav.errors import InputError

# By device and inode: the pipe and what has been seen of it, or None once it has been read.
_PIPES: dict[tuple[int, int], tuple[io.FileIO, bytearray] | None] = {}


class _FromTheStart(io.RawIOBase):
    def __init__(self, pipe: io.FileIO, seen: bytearray, is_look: bool) -> None:
        self._pipe, self._seen, self._is_look = pipe, seen, is_look
        self._position = 0

    def readable(self) -> bool:
        return True

    def tell(self) -> int:
        return self._position

    def readinto(self, buffer: Any) -> int:
        data = bytes(self._seen[self._position : self._position + len(buffer)])
        if not data:
            data = self._pipe.read(len(buffer))
            if self._is_look:
                self._seen += data
        buffer[: len(data)] = data
        self._position += len(data)
        return len(data)

    def close(self) -> None:
        if not self._is_look:
            self._pipe.close()
        super().close()


def open_input(path: Path, is_look: bool) -> io.BufferedReader:
    """Open a file at its start. A pipe allows any number of short looks, and then one reading."""
    status = path.stat()
    if not stat.S_ISFIFO(status.st_mode):
        return io.BufferedReader(io.FileIO(path))
    key = status.st_dev, status.st_ino
    held = _PIPES[key] if key in _PIPES else (io.FileIO(path), bytearray())
    if held is None:
        raise InputError(f"{path} is a pipe, which cannot be read twice. Save it to a file.")
    _PIPES[key] = held if is_look else None
    return io.BufferedReader(_FromTheStart(*held, is_look))
