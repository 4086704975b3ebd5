"""The names that the kernels' numbers of channels and sources stand for."""

from polar_nav.navigation.assumptions import ASSUMPTIONS
from polar_nav.navigation.settings.values import Settings, sources_of


def channel_names(settings: Settings) -> dict[int, str]:
    declared = [(source.number, source.channels) for source in sources_of(settings).values()]
    declared += [(assumption.kind, assumption.channels) for assumption in ASSUMPTIONS]
    return {
        2 * number + part: name for number, names in declared for part, name in enumerate(names)
    }


def aiding_sensors(settings: Settings, aided_by: int) -> tuple[str, ...]:
    """Return the names of the sensors that a row's `aided_by` stands for."""
    sources = sources_of(settings).values()
    return tuple(dict.fromkeys(each.sensor for each in sources if int(aided_by) >> each.number & 1))
