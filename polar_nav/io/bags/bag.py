"""The messages of any kind of bag, as CDR bytes in their order of arrival."""

import shutil
import tempfile
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path, PurePath

import zstandard

from polar_nav.errors import InputError
from polar_nav.io.bags.storage import mcap_file, ros1_file, sqlite_file
from polar_nav.io.bags.storage.blocks import (
    BagTopic,
    Block,
    StorageFile,
    gather,
    in_log_order,
    packed,
)
from polar_nav.io.parameters.yaml_file import load_yaml
from polar_nav.io.unpacking import Unpacked, is_gzipped
from polar_nav.navigation.results import WARNING, Notice

_PACKINGS = (".zstd", ".gz")
_SUFFIXES = tuple(kind + end for kind in (".mcap", ".db3", ".bag") for end in ("", *_PACKINGS))
_ZSTD_MAGIC = zstandard.FRAME_HEADER


class Bag:
    """An open rosbag2 folder, MCAP, SQLite or ROS 1 file. Use it as a context manager.

    Formats and compression are told from the bytes, so metadata.yaml may be missing or wrong.
    """

    def __init__(self, path: str | Path, *more: Path) -> None:
        """Further paths are more parts, or bags that were recorded at the same time."""
        self.path = Path(path)
        self._notices: list[Notice] = []
        with self._errors(), ExitStack() as self._resources:
            self.files = [
                file
                for one in (self.path, *more)
                for file in (self._folder_files(one) if one.is_dir() else [one])
            ]
            self._parts = [part for file in self.files if (part := self._open(file))]
            self._resources = self._resources.pop_all()
        counts: Counter[tuple[str, str]] = Counter()
        for part in self._parts:
            for topic in part.topics:
                counts[topic[:2]] += topic.count
        # Where a name has several types, the one with most messages comes last and stays.
        ordered = sorted(counts, key=lambda key: (key[0], counts[key]))
        self.topics = {key[0]: BagTopic(*key, counts[key]) for key in ordered}

    @property
    def notices(self) -> list[Notice]:
        """What is missing or damaged, as far as the bag has been read."""
        found = list(self._notices)
        for part in self._parts:
            part.damage.report(
                lambda cause, text: found.append(Notice(cause, WARNING, text)), "bag"
            )
        return found

    def blocks(self, names: Sequence[str]) -> Iterator[Block]:
        """Yield the messages of some topics in bulk. A block's `topic` indexes `names`."""
        wanted = {self.topics[name][:2]: index for index, name in enumerate(names)}
        with self._errors():
            for block in in_log_order((part.start_ns, part.blocks(wanted)) for part in self._parts):
                starts = block.start[block.end - block.start >= len(_ZSTD_MAGIC)]
                if (gather(block.data, "S4", starts) == _ZSTD_MAGIC).any():
                    yield from packed(_decompressed(block))
                else:
                    yield block

    def messages(self, names: Sequence[str]) -> Iterator[tuple[str, int, bytes]]:
        """Yield the topic, log time in nanoseconds and bytes of each message of some topics."""
        names = list(names)
        for block in self.blocks(names):
            for index, log_ns, raw in block.messages():
                yield names[index], log_ns, raw

    def close(self) -> None:
        self._resources.close()

    def __enter__(self) -> "Bag":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _warn(self, cause: str, text: str) -> None:
        self._notices.append(Notice(cause, WARNING, text))

    @contextmanager
    def _errors(self) -> Iterator[None]:
        try:
            yield
        except (OSError, zstandard.ZstdError) as error:
            cause = getattr(error, "strerror", None) or error
            raise InputError(f"Cannot read {self.path}: {cause}.") from error

    def _folder_files(self, folder: Path) -> list[Path]:
        """Return the parts that metadata.yaml lists or, failing that, all that are there."""
        found = sorted(
            (p for p in folder.iterdir() if p.name.lower().endswith(_SUFFIXES)),
            key=lambda p: (len(p.name), p.name),  # so that part 10 follows part 9
        )
        # Playing a compressed bag leaves a decompressed copy beside each part.
        copies = {p.with_suffix("") for p in found if p.suffix in _PACKINGS}
        found = [p for p in found if p not in copies and p.is_file()]
        found = [p for p in found if not p.name.startswith("._")]  # macOS's attribute files
        listed = []
        with suppress(InputError, LookupError, TypeError):
            metadata = load_yaml(folder / "metadata.yaml")["rosbag2_bagfile_information"]
            listed = [folder / PurePath(name).name for name in metadata["relative_file_paths"]]
        gzipped = {p.with_suffix(""): p for p in found if p.suffix == ".gz"}
        listed = [part if part.is_file() else gzipped.get(part, part) for part in listed]
        missing = [part.name for part in listed if not part.is_file()]
        if listed and not missing:
            return listed
        if not found:
            raise InputError(f"{folder} holds no .mcap, .db3 or .bag file.")
        if missing:
            self._warn(
                "bag_part_missing",
                f"metadata.yaml lists {missing[0]}, which is missing. "
                "The files that are in the folder are read instead.",
            )
        return found

    def _open(self, path: Path, is_copy: bool = False) -> StorageFile | None:
        with path.open("rb") as file:
            magic = file.read(16)
        journal = path.with_name(path.name + "-wal")
        part: StorageFile
        if magic.startswith(_ZSTD_MAGIC) and not is_copy:
            copy = self._scratch() / path.stem
            with path.open("rb") as source, copy.open("wb") as target:
                zstandard.ZstdDecompressor().copy_stream(source, target)
            return self._open(copy, is_copy=True)
        if not is_copy and is_gzipped(path):
            # A cut in the gzip stream shows as one in the bag.
            copy = self._scratch() / path.name.removesuffix(".gz")
            with copy.open("wb") as target:
                target.writelines(Unpacked(path).chunks(1 << 22))
            return self._open(copy, is_copy=True)
        if magic == sqlite_file.MAGIC:
            # After a crash, the newest messages are still in the journal.
            if not is_copy and journal.is_file() and journal.stat().st_size:
                folder = self._scratch()
                for file_path in (path, journal):
                    shutil.copyfile(file_path, folder / file_path.name)
                return self._open(folder / path.name, is_copy=True)
            part = sqlite_file.SqliteFile(path, is_copy=is_copy)
        elif magic.startswith(mcap_file.MAGIC):
            part = mcap_file.McapFile(path)
        elif magic.startswith(ros1_file.MAGIC):
            part = ros1_file.Ros1File(path)
        elif not magic.strip(b"\0") and len(self.files) > 1:
            self._warn("bag_cut_short", f"{path.name} is empty, as after a power loss.")
            return None
        else:
            what = "not an MCAP, SQLite or ROS 1 bag" if magic else "empty"
            raise InputError(f"{path} is {what}.")
        self._resources.callback(part.close)
        return part

    def _scratch(self) -> Path:
        return Path(self._resources.enter_context(tempfile.TemporaryDirectory(prefix="polar-nav-")))


def _decompressed(block: Block) -> Iterator[tuple[int, int, bytes]]:
    """Undo rosbag2's per-message compression. What cannot be undone is left, to fail decoding."""
    decompressor = zstandard.ZstdDecompressor()
    for index, log_ns, raw in block.messages():
        with suppress(zstandard.ZstdError):
            raw = decompressor.decompressobj().decompress(raw)
        yield index, log_ns, raw
