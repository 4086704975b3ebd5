"""Text files as people save them: any Unicode encoding, any line end, gzipped or cut short."""

import codecs
import re
from collections.abc import Iterator
from pathlib import Path

from polar_nav.errors import InputError
from polar_nav.io.damage import PADDING_BYTES, Damage
from polar_nav.io.streams.stream import Warn
from polar_nav.io.unpacking import Unpacked

MAX_LINE_BYTES = 1 << 16
PADDING = bytes(PADDING_BYTES)  # what any longer run of it is shortened to
CONTROL_CHARACTER = re.compile(rb"[\0-\x08\x0e-\x19\x1c-\x1f\x7f\xff]")  # which no text has

_BLOCK_BYTES, _LOOK_BYTES = 1 << 21, 1 << 16
_ERASED = b"\xff" * PADDING_BYTES
_RUN = re.compile(re.escape(PADDING) + rb"\0*|" + _ERASED + rb"\xff*")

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

    def __init__(self, path: Path, is_look: bool = False, has_binary: bool = False) -> None:
        """A look reads small blocks, as it is after the first lines only.

        Among binary messages a CR is just a byte, so that lines keep the numbers that grep gives.
        """
        self.path = path
        self._source = Unpacked(path, is_look)
        self._block_bytes = _LOOK_BYTES if is_look else _BLOCK_BYTES
        self._has_binary = has_binary
        self._damage = Damage(path, "line")
        self._shortened: dict[int, int] = {}  # the bytes of padding taken out, by line
        self.line = 1  # the number of the current block's first line
        self.cut_short = False

    @property
    def progress(self) -> float:
        return self._source.progress

    def blocks(self) -> Iterator[bytes]:
        """Yield UTF-8 with every line ended by LF, then a last line that has no end by itself."""
        rest = b""
        for chunk in self._utf8_chunks():
            # A final CR may be half of a CRLF, so it waits for the next chunk.
            end = chunk.rfind(b"\n") + 1
            end = max(end, 0 if self._has_binary else chunk.rfind(b"\r", end, -1) + 1)
            if end:
                block, rest = b"".join([rest, memoryview(chunk)[:end]]), chunk[end:]
            else:
                block, rest = b"", rest + chunk
            if b"\r" in block:
                block = block.replace(b"\r\n", b"\n")
                block = block if self._has_binary else block.replace(b"\r", b"\n")
            if block := self._checked(block):
                yield block
                self.line += block.count(b"\n")
            if len(rest) > MAX_LINE_BYTES:
                rest = self._checked(rest)
        *lines, last = [rest] if self._has_binary else rest.split(b"\r")
        if lines:
            yield self._checked(b"\n".join([*lines, b""]))
            self.line += len(lines)
        # A power loss can leave a file's last pages as zeros.
        is_padded = last.endswith((PADDING if self._has_binary else b"\0", _ERASED))
        self.cut_short = is_padded or self._source.is_cut_short
        if last and not self.cut_short:
            yield self._checked(last)

    def skip(self, line: int, size: int) -> None:
        """Note that so many bytes of a line are damaged, and left out."""
        self._damage.skip(line, line + 1, size + self._shortened.get(line, 0))

    def report(self, warn: Warn) -> None:
        """Say what was left out, once all has been read."""
        if self.cut_short:
            self._damage.cut(self.line)
        self._damage.report(warn)

    def _checked(self, block: bytes) -> bytes:
        """Shorten the padding in a block, and refuse a line that is too long even so."""
        if (b"\0" in block and PADDING in block) or (b"\xff" in block and _ERASED in block):
            parts, line, start = [], self.line, 0
            for run in _RUN.finditer(block):
                parts.append(block[start : run.start()])
                line, start = line + parts[-1].count(b"\n"), run.end()
                taken = run.end() - run.start() - PADDING_BYTES
                self._shortened[line] = self._shortened.get(line, 0) + taken
            block = PADDING.join([*parts, block[start:]])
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
        return block

    def _utf8_chunks(self) -> Iterator[bytes]:
        decoder = None
        for index, chunk in enumerate(self._source.chunks(self._block_bytes)):
            if index == 0:
                self._has_binary &= b"\n" in chunk  # else its lines end in CR
                if (encoding := encoding_of(chunk)) != "utf-8":
                    decoder = codecs.getincrementaldecoder(encoding)(errors="replace")
            yield decoder.decode(chunk).encode() if decoder else chunk
