"""The files of compiled code: where they lie, whether they are whole, and who wrote them."""

import hashlib
import os
import stat
import tempfile
import uuid
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path

_DIGEST_BYTES = hashlib.sha256().digest_size


class Damaged(Exception):
    """A file is not as it was written, and no other folder has a sound copy."""


def roots() -> Iterator[Path]:
    if os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(os.environ["NUMBA_CACHE_DIR"]).absolute() / "polar_nav"
    root = Path(os.path.expanduser(os.environ.get("XDG_CACHE_HOME") or "~/.cache"))  # noqa: PTH111
    if root.is_absolute():
        yield root / "polar_nav"
    if hasattr(os, "getuid"):
        with suppress(FileNotFoundError):  # a read-only system has no temporary folder
            yield Path(tempfile.gettempdir()) / f"polar_nav-{os.getuid()}"


class Store:
    """The folders called `name` under the roots, up to the first that can be written.

    That one is `writable`. Those before it, such as one that root made in an image, are only read.
    `refused` are those that another user could have written, since they would be loaded as code.
    """

    def __init__(self, name: str, roots: Iterable[Path]) -> None:
        self.folders: list[Path] = []
        self.refused: list[Path] = []
        self.writable: Path | None = None
        for root in roots:
            folder = root / name
            with suppress(OSError):
                if self._enter(root) and self._enter(folder):
                    self.folders.append(folder)
                    if os.access(folder, os.W_OK):
                        self.writable = folder
                        break

    def _enter(self, folder: Path) -> bool:
        if not os.path.lexists(folder):
            folder.mkdir(mode=0o755, parents=True, exist_ok=True)
        if not _is_safe(folder, folder.stat()):
            self.refused.append(folder)
            return False
        return True

    def read(self, name: str) -> tuple[Path, bytes] | None:
        """Return the first sound file of that name, and its content. Damaged ones are removed."""
        damaged = None
        for path in (folder / name for folder in self.folders):
            try:
                # The open file is judged too, in case a folder above it has been swapped since.
                with open(path, "rb", opener=_without_waiting) as file:
                    if not _is_safe(path, os.fstat(file.fileno())):
                        self.refused.append(path)
                        continue
                    digest, content = file.read(_DIGEST_BYTES), file.read()
            except OSError:
                continue
            if digest == _digest(name, content):
                return path, content
            damaged = path
            with suppress(OSError):
                path.unlink()
        if damaged:
            raise Damaged(damaged.parent)
        return None

    def write(self, name: str, content: bytes) -> Path:
        """Write a file, which others see whole or not at all, or raise OSError."""
        if self.writable is None:
            raise OSError("no folder can be written")
        staged = self.writable / f"{name}.{uuid.uuid4().hex}"
        try:
            with open(staged, "xb", opener=lambda path, flags: os.open(path, flags, 0o644)) as file:
                file.write(_digest(name, content) + content)
                file.flush()
                os.fsync(file.fileno())
            return staged.replace(self.writable / name)
        finally:
            staged.unlink(missing_ok=True)


def _without_waiting(path: str, flags: int) -> int:
    return os.open(path, flags | getattr(os, "O_NONBLOCK", 0))


def _digest(name: str, content: bytes) -> bytes:
    digest = hashlib.sha256(name.encode())
    digest.update(content)
    return digest.digest()


def _is_safe(path: Path, target: os.stat_result) -> bool:
    """True if only root and this user can write the target, and one of them made any link to it."""
    if not hasattr(os, "getuid"):
        return True
    is_shared = target.st_mode & (stat.S_IWGRP | stat.S_IWOTH)
    return not is_shared and {path.lstat().st_uid, target.st_uid} <= {0, os.geteuid()}
