"""A receiver's file that bears the name of one of the `sensors`, as that sensor's readings."""

from dataclasses import replace

from polar_nav.io.streams.feed import sources_in
from polar_nav.io.streams.stream import AUTOPILOT, Contents, Stream
from polar_nav.navigation.settings.values import Settings, sources_of
from polar_nav.navigation.sources.named import Named


def as_sensor(contents: Contents, sensor: str, settings: Settings) -> Contents:
    """A vehicle's whole log stays as it is, and so does a stream that the sensor cannot give."""
    if any(stream.rank == AUTOPILOT for stream in contents.streams):
        return contents
    streams = [_renamed(stream, sensor, settings) for stream in contents.streams]
    prefix = f"{settings[f'{sensor}.type']}."
    parameters = {
        f"{sensor}.{name.removeprefix(prefix)}" if name.startswith(prefix) else name: value
        for name, value in contents.parameters.items()
    }
    return replace(contents, streams=streams, parameters=parameters)


def _renamed(stream: Stream, sensor: str, settings: Settings) -> Stream:
    held, read = sources_in(stream, settings), stream.reading
    for source in sources_of(settings).values() if held and held[0].sensor != sensor else ():
        if source.sensor == sensor and source.reading is held[0].reading:
            reading = (lambda row: Named(sensor, read(row))) if read else None
            return stream._replace(role=source.name, reading=reading)
    return stream
