"""An input's bytes, whether it is a plain file, a gzipped one or a pipe."""

import zlib
from collections.abc import Iterator
from io import BufferedReader
from pathlib import Path

from polar_nav.errors import InputError
from polar_nav.io.damage import PADDING_BYTES, Damage, Data, mapped
from polar_nav.io.pipes import open_input

_GZIP_MAGIC = b"\x1f\x8b"
_GZIP_WINDOW = 16 + zlib.MAX_WBITS
_TRAILER_BYTES = 8
_STEP_BYTES = 1 << 16


class Unpacked:
    """One pass over an input. A look is after its start only, and leaves a pipe to be read."""

    def __init__(self, path: Path, is_look: bool = False) -> None:
        self._path, self._is_look = path, is_look
        self.progress = 0.0
        self.is_cut_short = False  # the compressed stream ended early

    def chunks(self, size: int) -> Iterator[bytes]:
        """Yield the bytes, about `size` at a time."""
        try:
            with open_input(self._path, self._is_look) as file:
                is_packed = file.peek(2)[:2] == _GZIP_MAGIC
                total = max(self._path.stat().st_size, 1)
                chunks = self._gunzipped(file, size) if is_packed else _read(file, size)
                for chunk in chunks:
                    self.progress = min(file.tell() / total, 1.0)
                    yield chunk
        except zlib.error as error:
            # Unlike a cut, this shows only some way past the first wrong byte.
            cause = str(error).rpartition(": ")[2]
            raise InputError(f"{self._path} is a damaged gzip file: {cause}.") from error
        except OSError as error:
            raise InputError(f"Cannot read {self._path}: {error.strerror or error}.") from error

    def _gunzipped(self, file: BufferedReader, size: int) -> Iterator[bytes]:
        """The gzip module would unpack the zeros after a cut into bytes that were never written."""
        stream, held = zlib.decompressobj(_GZIP_WINDOW), bytearray()
        for packed, is_padding in _up_to_padding(file):
            if is_padding:  # of which the first few bytes may be the stream's own last
                self.is_cut_short = not _ends_with(stream, packed)
                break
            while packed:
                if stream.eof:  # joined files are one stream after another
                    if not (packed := packed.lstrip(b"\0\xff")):
                        break
                    stream = zlib.decompressobj(_GZIP_WINDOW)
                held += stream.decompress(packed, size)
                packed = stream.unused_data if stream.eof else stream.unconsumed_tail
                if len(held) >= size:
                    yield bytes(held)
                    held.clear()
        else:
            self.is_cut_short = not stream.eof
        if self.is_cut_short:
            held += stream.flush()
        if held:
            yield bytes(held)


def is_gzipped(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(2) == _GZIP_MAGIC


def head(path: Path) -> bytes:
    """Return enough of an input to tell its format."""
    return next(Unpacked(path, is_look=True).chunks(_STEP_BYTES), b"")[:_STEP_BYTES]


def whole(path: Path, kind: str, max_bytes: int, damage: Damage) -> Data:
    """Return all of an input. A plain file is mapped into memory, and not copied."""
    too_large = InputError(
        f"{path} is larger than the limit of {max_bytes >> 30} GiB for a {kind}, which is held in "
        f"memory. Unpacked, `head -c {max_bytes >> 30}G` keeps the part that fits."
    )
    if path.is_file() and (size := path.stat().st_size) and not is_gzipped(path):
        if size > max_bytes:
            raise too_large
        return mapped(path)
    source, chunks, size = Unpacked(path), [], 0
    for chunk in source.chunks(1 << 22):
        chunks.append(chunk)
        if (size := size + len(chunk)) > max_bytes:
            raise too_large
    if source.is_cut_short:
        damage.cut(size)
    return b"".join(chunks)


def _read(file: BufferedReader, size: int) -> Iterator[bytes]:
    while chunk := file.read(size):
        yield chunk


def _up_to_padding(file: BufferedReader) -> Iterator[tuple[bytes, bool]]:
    """Yield the file's bytes. Of padding at its end, yield a trailer's worth, marked as such."""
    zeros = 0
    for chunk in _read(file, _STEP_BYTES):
        if body := chunk.rstrip(b"\0"):
            for start in range(0, zeros, _STEP_BYTES):
                yield bytes(min(zeros - start, _STEP_BYTES)), False
            yield body, False
            zeros = 0
        zeros += len(chunk) - len(body)
    yield (bytes(_TRAILER_BYTES), True) if zeros >= PADDING_BYTES else (bytes(zeros), False)


def _ends_with(stream: "zlib._Decompress", packed: bytes) -> bool:
    trial = stream.copy()
    try:
        return trial.eof or (not trial.decompress(packed) and trial.eof)
    except zlib.error:
        return False
