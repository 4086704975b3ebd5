"""The decoders of all aiding topics, some of which only complete the readings of another."""

from collections import deque
from collections.abc import Callable
from functools import partial
from typing import Any

from polar_nav.io.messages import decode, names
from polar_nav.io.messages.cdr import Unpacker
from polar_nav.io.messages.stamps import seconds
from polar_nav.navigation.readings import Aid
from polar_nav.navigation.settings.values import Settings, sources_of
from polar_nav.navigation.sources.declaration import Companion

_KEPT = 1200  # of a companion's messages: 10 Hz, for as long as a reading may be late

Decoder = Callable[[bytes], tuple[Aid | None, str]]
Heard = deque[tuple[float, Any]]  # stamps and bodies, newest first


class Decoders:
    """For one pass over the messages, in their order of arrival."""

    def __init__(self, settings: Settings) -> None:
        self._settings, self._inputs = settings, names.inputs(settings)
        self._heard: dict[str, Heard] = {
            each.completes: deque(maxlen=1 if settings["use_receive_time"] else _KEPT)
            for each in self._inputs.values()
            if each.completes
        }

    def of(self, role: str, type_name: str) -> Decoder:
        """Return the function from a message to its reading, if it is one, and its frame."""
        if completed := self._inputs[role].completes:
            return partial(_keep, self._heard[completed], decode.body_parser(type_name))
        decoder = decode.aid_decoder(role, type_name, self._settings)
        if role not in self._heard:
            return decoder
        companion = sources_of(self._settings)[role].topic.companion
        assert companion
        return partial(_completed, self._heard[role], companion, decoder)


def _keep(heard: Heard, body: Callable[[Unpacker], Any], raw: bytes) -> tuple[None, str]:
    fields = Unpacker(raw)
    stamp_ns, _ = decode.header(fields)
    heard.appendleft((seconds(stamp_ns), body(fields)))
    return None, ""


def _completed(
    heard: Heard, companion: Companion[Any], decoder: Callable[[bytes], tuple[Aid, str]], raw: bytes
) -> tuple[Aid, str]:
    aid, frame_id = decoder(raw)
    if heard:
        _, body = min(heard, key=lambda each: abs(each[0] - aid.t))
        aid = companion.complete(aid, body)
    return aid, frame_id
