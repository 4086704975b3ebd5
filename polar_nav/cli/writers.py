"""The choice of an output's format by its extension."""

from collections.abc import Sequence
from importlib import import_module
from pathlib import Path

from polar_nav.errors import OutputError
from polar_nav.io.products.columns import Request
from polar_nav.io.solution_writer import SolutionWriter
from polar_nav.io.source import Recording
from polar_nav.navigation.settings.values import Settings
from polar_nav.report.review.review import Review

# Those that describe the instrument, each by its module and class.
_TRACK_WRITERS = {
    ".csv": ("io.writers.solution_csv", "CsvWriter"),
    ".tum": ("io.writers.tum", "TumWriter"),
    ".geojson": ("report.geojson", "GeoJsonWriter"),
    ".sbet": ("io.writers.sbet", "SbetWriter"),
    ".nc": ("io.writers.netcdf", "NetcdfWriter"),
    ".nmea": ("io.writers.nmea", "NmeaWriter"),
}
_EVENT_WRITER = ("io.writers.event_csv", "EventWriter")
_EXTENSIONS = (*_TRACK_WRITERS, ".html", ".mcap")


def writer_for(
    path: Path,
    settings: Settings,
    review: Review,
    recording: Recording | None = None,
    request: Request | None = None,
) -> SolutionWriter:
    """Each format's libraries are imported only if it is asked for."""
    extension, request = path.suffix.lower(), request or Request()
    if extension in _EXTENSIONS and path.is_dir():
        raise OutputError(f"{path} is a folder. Choose another output path.")
    if extension in _TRACK_WRITERS:
        is_of_events = extension == ".csv" and request.events
        module, name = _EVENT_WRITER if is_of_events else _TRACK_WRITERS[extension]
        return getattr(import_module(f"polar_nav.{module}"), name)(path, settings, request)
    if extension == ".html":
        from polar_nav.report.html import HtmlWriter

        return HtmlWriter(path, settings, review)
    if extension in (".mcap", ""):
        from polar_nav.io.bags.solution import BagWriter

        if not extension and path.is_file():
            raise OutputError(f"{path} is a file, but a path with no extension is a bag folder.")
        return BagWriter(path, settings, recording=recording, is_smoothed=request.is_smoothed)
    raise OutputError(
        f"{path} has the extension {path.suffix}, which is no output format. "
        f"Use {', '.join(_EXTENSIONS)}, or no extension for a bag folder."
    )


def check_use(outputs: Sequence[Path], request: Request) -> None:
    """Refuse a flag that none of the outputs would show."""
    for flag, value, extensions in (
        ("--at", request.events, (".csv",)),
        ("--crs", request.projection, (".csv", ".nc")),
        ("--geoid", request.geoid, (".csv", ".nc", ".nmea")),
    ):
        if value and not any(path.suffix.lower() in extensions for path in outputs):
            raise OutputError(f"{flag} needs an output that ends in {' or '.join(extensions)}.")
