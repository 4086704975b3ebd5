"""Text files as people save them: any Unicode encoding, any line end, gzipped or cut short."""

import codecs
import gzip
import zlib
from collections.abc import Iterator
from pathlib import Path

from polar_nav.errors import InputError
from polar_nav.io.pipes import open_input

MAX_LINE_BYTES = 1 << 16
_BLOCK_BYTES, _LOOK_BYTES = 1 << 21, 1 << 16

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def encoding_of(start: bytes) -> str:
    """Return the encoding that a file's first bytes show."""
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    zeros = [byte == 0 for byte in start[:4]]
    if zeros == [False, True, False, True]:
        return "utf-16-le"
    return "utf-16-be" if zeros == [True, False, True, False] else "utf-8"


class TextFile:
    """One pass over a text file, in blocks of whole lines."""

    def __init__(self, path: Path, is_look: bool = False) -> None:
        """A look reads small blocks, as it is after the first lines only."""
        self.path = path
        self._is_look, self._block_bytes = is_look, _LOOK_BYTES if is_look else _BLOCK_BYTES
        self.progress = 0.0
        self.line = 1  # the number of the current block's first line; its reader advances it
        self.cut_short = False  # the compressed stream ended early

    def blocks(self) -> Iterator[bytes]:
        """Yield UTF-8 with every line ended by LF, then a last line that has no end by itself."""
        rest = b""
        for chunk in self._utf8_chunks():
            # A final CR may be half of a CRLF, so it waits for the next chunk.
            end = chunk.rfind(b"\n") + 1
            end = max(end, chunk.rfind(b"\r", end, -1) + 1)
            if end:
                block, rest = b"".join([rest, memoryview(chunk)[:end]]), chunk[end:]
            else:
                block, rest = b"", rest + chunk
            if b"\r" in block:
                block = block.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
            self._check_line_lengths(block)
            if block:
                yield block
            # A power loss can leave a file's last pages as zeros.
            if len(rest) > MAX_LINE_BYTES:
                rest = rest.rstrip(b"\0") + b"\0"
                self._check_line_lengths(rest)
        *lines, last = rest.split(b"\r")
        if lines:
            yield b"\n".join([*lines, b""])
        if last.endswith(b"\0"):
            self.cut_short = True
        elif last and not self.cut_short:
            yield last

    def _check_line_lengths(self, block: bytes) -> None:
        start = 0
        while len(block) - start > MAX_LINE_BYTES:
            end = block.rfind(b"\n", start, start + MAX_LINE_BYTES + 1)
            if end < 0:
                line = self.line + block.count(b"\n", 0, start)
                raise InputError(
                    f"{self.path}, line {line}: the line is longer than the limit of "
                    f"{MAX_LINE_BYTES} bytes. Is this a CSV file?"
                )
            start = end + 1

    def _utf8_chunks(self) -> Iterator[bytes]:
        decoder = None
        for index, chunk in enumerate(self._chunks()):
            if index == 0 and (encoding := encoding_of(chunk)) != "utf-8":
                decoder = codecs.getincrementaldecoder(encoding)(errors="replace")
            yield decoder.decode(chunk).encode() if decoder else chunk

    def _chunks(self) -> Iterator[bytes]:
        try:
            with open_input(self.path, self._is_look) as file:
                size = max(self.path.stat().st_size, 1)
                packed = gzip.GzipFile(fileobj=file) if file.peek(2)[:2] == b"\x1f\x8b" else None
                while chunk := self._unpack(packed) if packed else file.read(self._block_bytes):
                    self.progress = min(file.tell() / size, 1.0)
                    yield chunk
        except (gzip.BadGzipFile, zlib.error) as error:
            raise InputError(f"{self.path} is a damaged gzip file: {error}.") from error
        except OSError as error:
            raise InputError(f"Cannot read {self.path}: {error.strerror or error}.") from error

    def _unpack(self, packed: gzip.GzipFile) -> bytes:
        """Read in small steps, since one large read would lose all it had at a cut."""
        chunk = bytearray()
        try:
            while len(chunk) < self._block_bytes and (piece := packed.read1(1 << 16)):
                chunk += piece
        except EOFError:
            self.cut_short = True
        return bytes(chunk)
