"""Opening a recording of any kind, from one input or several."""

import os
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from polar_nav.errors import InputError
from polar_nav.io import formats
from polar_nav.io.source import Recording, TopicChoice
from polar_nav.io.streams.joined import JoinedRecording
from polar_nav.io.streams.stream import IMU, Contents
from polar_nav.io.tables.csv_columns import ColumnChoice
from polar_nav.io.tables.csv_layouts import aid_files
from polar_nav.navigation.settings.values import Settings, named_sources_of

if TYPE_CHECKING:
    from polar_nav.io.bags.recording import BagRecording

MAX_FOLDER_FILES = 200  # that are looked into, where none is named imu.csv

_BAG_MARKS = (*formats.BAG_SUFFIXES, "metadata.yaml")


def open_recording(
    path: str | Path | Sequence[str | Path],
    settings: Settings,
    topics: TopicChoice | None = None,
    *,
    columns: Sequence[str] = (),
    without: Sequence[str] = (),
    reference: str | Path | None = None,
) -> Recording:
    """Open bags, logs, tables or folders as one recording. Use the result as a context manager.

    The keywords take what `--column`, `--without` and `--reference` do.
    """
    paths = [Path(path)] if isinstance(path, str | Path) else [Path(one) for one in path]
    if len(set(map(os.path.realpath, paths))) < len(paths):
        raise InputError("An input is given twice.")
    topics = topics or {}
    choices = [ColumnChoice.parse(text) for text in columns]
    bags = [path for path in paths if _is_bag(path)]
    for_bag = _without_topics(settings, without, [path for path in paths if path not in bags])
    with ExitStack() as stack:
        bag = stack.enter_context(_open_bag(bags, for_bag, topics)) if bags else None
        if bag and bags == paths and not (choices or without or reference):
            _check_sensors(bag, settings, set())
            stack.pop_all()
            return bag
        recording = stack.enter_context(JoinedRecording(paths, settings, without, bag))
        reader = formats.Reader(settings, choices, recording.warn)
        contents = Contents()
        for path in (path for path in paths if path not in bags):
            contents.add(_read_input(path, reader, recording))
        taken = [IMU] if bag else [stream.role for stream in contents.streams]
        if exports := reader.exports():
            contents.add(exports.contents({} if bag else topics, taken))
        elif any(topics.values()) and not bag:
            raise InputError(f"{paths[0]} is no bag, and has no topics to choose from.")
        recording.take(contents)
        _check_sensors(recording, settings, recording.left_out)
        if reference:
            recording.take_reference(_read_reference(str(reference), reader, recording, bag))
        if unused := [choice for choice in choices if choice not in reader.used_choices]:
            raise InputError(
                f"--column {unused[0]} fits no table: none has the column {unused[0].header}, or "
                f"{unused[0].name} is not one of the names for what that table is read as."
            )
        stack.pop_all()
        return recording


def _without_topics(settings: Settings, without: Sequence[str], files: Sequence[Path]) -> Settings:
    """A bag need not hold the topic of a sensor that is left out, or that has a file of its own."""
    words = {word.lower() for word in (*without, *map(formats.stem_of, files))}
    unwanted: dict[str, str | None] = {}
    for source in named_sources_of(settings).values():
        if source.sensor.lower() in words:
            unwanted[source.topic.parameter] = ""
            if (other := source.topic.companion) and isinstance(settings[other.parameter], str):
                unwanted[other.parameter] = None
    return settings.updated(unwanted) if unwanted else settings


def _check_sensors(recording: Recording, settings: Settings, left_out: set[str]) -> None:
    found = {topic.role for topic in recording.topics} | left_out
    sources = named_sources_of(settings)
    for sensor in settings["sensors"] or ():
        if not any(source.sensor == sensor and name in found for name, source in sources.items()):
            suffix = sources[sensor].table.bare_suffix
            files = f"{sensor}.csv" + f" or {sensor}{suffix}" * bool(suffix)
            raise InputError(
                f"{recording.name} has no readings of '{sensor}', which is in `sensors`. Give "
                f"{files}, or for a bag set {sensor}.topic, or add --without {sensor}."
            )


def _open_bag(paths: Sequence[Path], settings: Settings, topics: TopicChoice) -> "BagRecording":
    # Importing a bag's libraries takes longer than replaying a short CSV recording.
    from polar_nav.io.bags.recording import BagRecording

    return BagRecording(paths, settings, topics)


@contextmanager
def _os_errors(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror or error}.") from error


def _is_bag(path: Path) -> bool:
    with _os_errors(path):
        if not path.exists():
            raise InputError(f"{path} does not exist.")
        if not path.is_dir():
            return formats.is_bag(path)
        names = [entry.name.lower() for entry in path.iterdir() if entry.is_file()]
        return not _csv_file(path, IMU) and any(m in n for n in names for m in _BAG_MARKS)


def _csv_file(folder: Path, stem: str, other_suffix: str = "") -> Path | None:
    """Return the file named `stem`.csv or `stem`.csv.gz, in any letter case."""
    suffixes = filter(None, (".csv", other_suffix))
    names = [f"{stem.lower()}{suffix}{packed}" for suffix in suffixes for packed in ("", ".gz")]
    found = sorted(entry for entry in folder.iterdir() if entry.name.lower() in names)
    if len(found) > 1:
        raise InputError(f"{folder} has both {found[0].name} and {found[1].name}. Keep one.")
    return found[0] if found else None


def _read_input(path: Path, reader: formats.Reader, recording: JoinedRecording) -> Contents:
    if not path.is_dir():
        recording.files.append(path)
        return reader.read(path)
    contents = Contents()
    with _os_errors(path):
        if not _csv_file(path, IMU):
            return _read_any_files(path, reader, recording)
        layouts = aid_files(recording.settings).items()
        suffixes = {stem: layout.sources[0].table.bare_suffix for stem, layout in layouts}
        for stem, suffix in {IMU: "", **suffixes}.items():
            if file := _csv_file(path, stem, suffix):
                recording.files.append(file)
                contents.add(reader.read(file, stem))
        if truth := _csv_file(path, "truth"):
            recording.take_truth(truth, lambda: reader.read_reference(truth, ""))
        contents.notes += _unread_tables(path, recording.files)
    return contents


def _unread_tables(folder: Path, read: Sequence[Path]) -> Iterator[str]:
    tables = (file for file in sorted(folder.iterdir()) if ".csv" in map(str.lower, file.suffixes))
    left = [f.name for f in tables if f.is_file() and f not in read and not formats.is_output(f)]
    if left:
        yield (
            f"In {folder.resolve().name}, these are not read: {', '.join(left[:10])}. To use "
            "another sensor's table, list its name in `sensors`."
        )


def _read_any_files(folder: Path, reader: formats.Reader, recording: JoinedRecording) -> Contents:
    """Read what can be, of a folder whose files have other names than ours."""
    files = sorted(p for p in folder.iterdir() if p.is_file() and not p.name.startswith("."))
    if len(files) > MAX_FOLDER_FILES:
        raise InputError(f"{folder} has over {MAX_FOLDER_FILES} files. Name those to be read.")
    contents, count, refusal = Contents(), len(recording.files), None
    for file in files:
        if file.stat().st_size and not formats.is_output(file):
            try:
                contents.add(reader.read(file))
                recording.files.append(file)
            except formats.Unsupported as error:
                contents.notes.append(str(error))
                refusal = refusal or error
            except formats.UnknownFormat:
                pass
    if len(recording.files) == count:
        if refusal:
            raise refusal
        raise InputError(
            f"{folder} holds neither imu.csv nor a bag, nor any other known file. "
            + formats.READABLE
        )
    if left := [file.name for file in files if file not in recording.files]:
        contents.notes.append(f"In {folder.name}, these are not read: {', '.join(left[:10])}.")
    return contents


def _read_reference(
    text: str, reader: formats.Reader, recording: JoinedRecording, bag: "BagRecording | None"
) -> Contents:
    """`text` is FILE, FILE:TOPIC, or a TOPIC of the input."""
    path, topic = Path(text), ""
    if not path.exists() and ":" in text:
        file, _, topic = text.rpartition(":")
        path = Path(file)
    elif not path.exists() and (source := bag or reader.exports()):
        return source.reference(text)
    if _is_bag(path):
        from polar_nav.io.bags.bag import Bag
        from polar_nav.io.bags.recording import bag_reference

        other = recording.resources.enter_context(Bag(path))
        recording.files += other.files
        return bag_reference(other, topic, recording.settings)
    if path.is_dir():
        raise InputError(f"{path} is a folder. Give --reference a file in it.")
    recording.files.append(path)
    return reader.read_reference(path, topic)
