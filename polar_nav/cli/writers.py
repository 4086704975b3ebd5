"""The choice of an output's format by its extension."""

from pathlib import Path

from polar_nav.errors import OutputError
from polar_nav.io.solution_writer import SolutionWriter
from polar_nav.io.source import Recording
from polar_nav.navigation.settings.values import Settings
from polar_nav.report.review.review import Review


def writer_for(
    path: Path, settings: Settings, review: Review, recording: Recording | None = None
) -> SolutionWriter:
    """Each format's libraries are imported only if it is asked for."""
    extension = path.suffix.lower()
    if extension in (".csv", ".tum", ".geojson", ".html", ".mcap") and path.is_dir():
        raise OutputError(f"{path} is a folder. Choose another output path.")
    if extension == ".csv":
        from polar_nav.io.tables.csv_solution import CsvWriter

        return CsvWriter(path, settings)
    if extension == ".tum":
        from polar_nav.io.tables.tum import TumWriter

        return TumWriter(path, settings)
    if extension == ".geojson":
        from polar_nav.report.geojson import GeoJsonWriter

        return GeoJsonWriter(path, settings)
    if extension == ".html":
        from polar_nav.report.html import HtmlWriter

        return HtmlWriter(path, settings, review)
    if extension in (".mcap", ""):
        from polar_nav.io.bags.solution import BagWriter

        if not extension and path.is_file():
            raise OutputError(f"{path} is a file, but a path with no extension is a bag folder.")
        return BagWriter(path, settings, recording=recording)
    raise OutputError(
        f"{path} has the extension {path.suffix}, which is no output format. "
        "Use .csv, .tum, .geojson, .html, .mcap, or no extension for a bag folder."
    )
