"""A sensor that `sensors` names: the sources of its type, with names of their own."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from polar_nav.navigation.parameters.parameter import string
from polar_nav.navigation.results import Notice
from polar_nav.navigation.sources.declaration import Aid, Counts, Mounting, Renamed, Source, Topic


@dataclass(frozen=True)
class Named:
    """A reading of one of the `sensors`: `Named("spare", Fix(...))`."""

    sensor: str
    reading: Any

    @property
    def t(self) -> float:
        return self.reading.t

    def __getitem__(self, index: Any) -> Any:
        return self.reading[index]

    def _replace(self, **fields: Any) -> "Named":
        return Named(self.sensor, self.reading._replace(**fields))


def bare(aid: Aid) -> Any:
    """Return a reading without its sensor's name."""
    return aid.reading if isinstance(aid, Named) else aid


class _OwnCounts(Counter[str]):
    """Counts a kind's causes under one sensor's names."""

    def __init__(self, counts: Counts, own_name: Callable[[str], str]) -> None:
        self._counts, self._own_name = counts, own_name

    def __getitem__(self, cause: str) -> int:
        return self._counts[self._own_name(cause)]

    def __setitem__(self, cause: str, count: int) -> None:
        self._counts[self._own_name(cause)] = count


class _Naming:
    """How the names and words of a type's sources become those of one sensor."""

    def __init__(self, sensor: str, sources: Sequence[Source[Any]]) -> None:
        self.sensor, self.first = sensor, sources[0]
        self.parameters = {
            p.name: f"{sensor}.{p.name.removeprefix(self.first.sensor + '.')}"
            for source in sources
            for p in source.parameters
        }

    def name(self, name: str) -> str:
        """Return the name of a source, a channel or a cause."""
        if name in ("", self.first.name):
            return name and self.sensor
        return f"{self.sensor}_{name.removeprefix(self.first.name + '_')}"

    def parameter(self, name: str) -> str:
        return self.parameters.get(name, name)

    def text(self, text: str) -> str:
        return re.sub(r"\w+\.\w+", lambda found: self.parameter(found[0]), text)

    def view(self, settings: Any) -> Renamed:
        return Renamed(settings, self.parameters)


def _topic(source: Source[Any], to: _Naming, parameter: str) -> Topic[Any]:
    topic = source.topic

    def reader(type_name: str, settings: Any) -> Callable[[float, Any], Named]:
        read = topic.reader(type_name, to.view(settings))
        return lambda t, body: Named(to.sensor, read(t, body))

    def convention(type_name: str, settings: Any) -> Notice | None:
        said = topic.convention(type_name, to.view(settings))
        return said and Notice(
            to.name(said.cause), said.level, f"{to.sensor}: {to.text(said.text)}"
        )

    if companion := topic.companion:
        complete, body = companion.complete, companion.body
        companion = replace(
            companion,
            parameter=to.parameter(companion.parameter),
            complete=lambda aid, found: Named(to.sensor, complete(bare(aid), found)),
            body=lambda aid: body(bare(aid)),
        )
    return replace(
        topic,
        companion=companion,
        name=f"{to.sensor}/{topic.name.rpartition('/')[2]}",
        parameter=parameter,
        driver_names=(),
        frame_id=f"{to.sensor}_link",
        reader=reader,
        body=lambda aid: topic.body(bare(aid)),
        convention=convention,
    )


def _named(source: Source[Any], to: _Naming) -> Source[Any]:
    parameters = [
        replace(p, name=to.parameter(p.name), description=to.text(p.description))
        for p in source.parameters
    ]
    topic = f"{to.sensor}.{'' if source is to.first else source.name + '_'}topic"
    if topic not in to.parameters.values():
        parameters.insert(0, string(topic, "", f"Topic of the {source.noun} readings."))

    def on_unused(filters: Any, row: Any, settings: Any, counts: Any) -> str | None:
        cause = source.on_unused(filters, row, to.view(settings), counts)
        return cause and to.name(cause)

    return replace(
        source,
        name=to.name(source.name),
        sensor=to.sensor,
        title=f"{source.title} ({to.sensor})",
        lag_s=lambda settings: source.lag_s(to.view(settings)),
        parameters=tuple(parameters),
        screen=lambda settings, counts: source.screen(
            to.view(settings), _OwnCounts(counts, to.name)
        ),
        causes={
            to.name(cause): (level, f"{to.sensor}: {to.text(text)}")
            for cause, (level, text) in source.causes.items()
        },
        topic=_topic(source, to, topic),
        table=replace(
            source.table,
            stem=to.sensor,
            reading=lambda *cells: Named(to.sensor, source.table.reading(*cells)),
            cells=lambda aid: source.table.cells(bare(aid)),
        ),
        mounting=Mounting(*map(to.parameter, source.mounting)),
        other_channels=tuple(map(to.name, source.other_channels)),
        blocks=lambda settings: [
            replace(block, parameter=to.parameter(block.parameter))
            for block in source.blocks(to.view(settings))
        ],
        unchecked=(to.parameter(source.unchecked[0]), to.name(source.unchecked[1])),
        on_unused=on_unused,
        own_name=to.name,
    )


def named_sources(sensor: str, sources: Sequence[Source[Any]]) -> list[Source[Any]]:
    naming = _Naming(sensor, sources)
    return [_named(source, naming) for source in sources]
