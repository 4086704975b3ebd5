"""Opening a recording of any kind."""

from pathlib import Path

from polar_nav.errors import InputError
from polar_nav.io.source import Recording, TopicChoice
from polar_nav.io.tables.csv_recording import CsvRecording, csv_files
from polar_nav.navigation.settings.values import Settings


def open_recording(
    path: str | Path, settings: Settings, topics: TopicChoice | None = None
) -> Recording:
    """Open a CSV folder or a bag. Use the result as a context manager."""
    path, topics = Path(path), topics or {}
    if _is_csv_folder(path):
        if any(topics.values()):
            raise InputError(f"{path} is a CSV folder, which has no topics to choose from.")
        return CsvRecording(path, settings)

    # Importing rosbags takes longer than replaying a short CSV recording.
    from polar_nav.io.bags.recording import BagRecording

    return BagRecording(path, settings, topics)


def _is_csv_folder(path: Path) -> bool:
    try:
        if not path.exists():
            raise InputError(f"{path} does not exist.")
        if not path.is_dir():
            if ".csv" in (suffix.lower() for suffix in path.suffixes[-2:]):
                raise InputError(
                    f"{path} is one CSV file. Give the folder that holds imu.csv and gnss.csv."
                )
            return False
        if csv_files(path, "imu"):
            return True
        names = [entry.name.lower() for entry in path.iterdir()]
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror or error}.") from error
    if not any(mark in name for name in names for mark in (".mcap", ".db3", ".bag", "metadata.")):
        raise InputError(f"{path} holds neither imu.csv nor a bag (.mcap, .db3 or .bag).")
    return False
