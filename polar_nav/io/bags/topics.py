"""Chooses which of a bag's topics to navigate with. The rules are in docs/bags.md."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import combinations, islice
from typing import Any, Protocol

from polar_nav.errors import InputError
from polar_nav.io.bags.own_solutions import own_solution_notice
from polar_nav.io.bags.reference import REFERENCE_TYPES
from polar_nav.io.bags.storage.blocks import BagTopic, topic_name
from polar_nav.io.messages import decode, names
from polar_nav.io.messages.cdr import MalformedMessage
from polar_nav.io.messages.names import INPUT_TOPICS, Input
from polar_nav.io.source import TopicChoice
from polar_nav.navigation.results import OK, Notice
from polar_nav.navigation.settings.values import Settings
from polar_nav.navigation.sources import SOURCES

# How the usual drivers' topics end, best first.
_DRIVER_NAMES = {name: source.topic.driver_names for name, source in SOURCES.items()}
_DRIVER_NAMES["imu"] = ("imu", "imu/data_raw")
_NOT_IMUS = ("imu/grid", *_DRIVER_NAMES["heading"])
_FLAGS = {role: f"--{role}-topic" for role in INPUT_TOPICS}
_INPUTS = names.inputs(Settings())  # of which only those with fixed topics are searched for
_COMPARED_FIXES = 20
# NovAtel's imu/data has gravity taken out, and mavros's `global` is the autopilot's estimate.
_FUSED_TWINS = {"/imu/data_raw": "/imu/data", "/raw/fix": "/global"}


class Catalogue(Protocol):
    """A bag, or topics that were exported from one."""

    @property
    def path(self) -> object: ...

    @property
    def topics(self) -> Mapping[str, BagTopic]: ...

    def messages(self, names: Sequence[str]) -> Iterator[tuple[str, int, bytes]]: ...


def choose_topics(
    bag: Catalogue, settings: Settings, requested: TopicChoice, taken: Sequence[str] | None = None
) -> tuple[dict[str, str], list[Notice]]:
    """Return the topic for each role that has one, and what the user should know of the choice.

    `taken` are the roles that other files fill. Unless that is given, there must be an IMU.
    """
    given = {**requested, **names.named_topics(settings)}
    inputs = names.inputs(settings)
    chosen = {role: _checked(bag, role, inputs[role], name) for role, name in given.items() if name}
    for pair in combinations(chosen, 2):
        if chosen[pair[0]] == chosen[pair[1]]:
            both = (inputs[role].noun for role in pair)
            raise InputError(
                f"{chosen[pair[0]]} cannot be both the {' and the '.join(both)} topic."
            )
    notices = []
    for role in ("imu", "fix"):
        is_open = role not in (*chosen, *(taken or ()))
        if is_open and (name := _sensor_topic(bag, role, list(chosen.values()))):
            chosen[role] = name
            if rival := _fused_twin(bag, name):
                text = f"{name} is used, as {rival} has been through a filter."
                notices.append(Notice("raw_topic", OK, f"{text} {_FLAGS[role]} overrides that."))
    if "imu" not in chosen and taken is None:
        raise InputError(f"{bag.path} has no {names.IMU} messages from an IMU. {_listing(bag)}")

    if (
        not given.get("fix")
        and "fix" in chosen
        and (original := _original(bag, chosen["fix"], settings))
        and original not in chosen.values()
    ):
        text = f"{chosen['fix']} is a copy of {original} with later stamps, so {original} is used."
        notices.append(Notice("restamped_copy", OK, f"{text} --fix-topic overrides that."))
        chosen["fix"] = original

    types = {topic.name: topic.type for topic in bag.topics.values() if topic.count}
    if notice := own_solution_notice(chosen.get("fix", ""), types):
        notices.append(notice)

    for role in ("velocity", "heading"):
        if role in chosen:
            continue
        fitting = [name for name in _fitting(bag, _INPUTS[role]) if name not in chosen.values()]
        if name := _receiver_topic(role, fitting, chosen.get("fix", "")):
            chosen[role] = name
        elif unused := _ending(fitting, _DRIVER_NAMES[role]):
            text = f"{unused[0]} is not used. If it is the GNSS {role}, pass {_FLAGS[role]}."
            notices.append(Notice(f"{role}_topic_unused", OK, text))
    return chosen, notices


def static_topics(bag: Catalogue, imu_topic: str) -> list[str]:
    """Return the topics of static transforms in the IMU's namespace and above it, outermost first.

    One in any other namespace is another robot's.
    """
    found = [topic.name for topic in bag.topics.values() if topic.type == names.TF_MESSAGE]
    spaces = [name.removesuffix("tf_static") for name in _ending(found, ["tf_static"])]
    return [space + "tf_static" for space in sorted(spaces, key=len) if imu_topic.startswith(space)]


def reference_topic(bag: Catalogue, name: str) -> str:
    """Return the topic that is named, or the only one that could be a reference."""
    fitting = [t.name for t in bag.topics.values() if t.type in REFERENCE_TYPES and t.count]
    if topic_name(name) in fitting or (not name and len(fitting) == 1):
        return topic_name(name) if name else fitting[0]
    others = f"These fit: {', '.join(fitting)}." if fitting else "No topic there fits."
    if not name:
        raise InputError(f"Name a topic of {bag.path}, as in --reference FILE:TOPIC. {others}")
    raise InputError(
        f"--reference {name} is no file, nor a topic of positions or attitudes in {bag.path}. "
        + others
    )


def _listing(bag: Catalogue) -> str:
    held = [f"{topic.name} ({topic.type})" for topic in bag.topics.values() if topic.count]
    more = f" and {len(held) - 30} more" if len(held) > 30 else ""
    return f"It holds {', '.join(held[:30]) or 'no messages'}{more}."


def _fitting(bag: Catalogue, wanted: Input) -> list[str]:
    return [t.name for t in bag.topics.values() if t.type in wanted.readable and t.count]


def _ending(topics: Sequence[str], endings: Sequence[str]) -> list[str]:
    return [name for name in topics if name.endswith(tuple("/" + end for end in endings))]


def _checked(bag: Catalogue, role: str, wanted: Input, name: str) -> str:
    name, fitting = topic_name(name), _fitting(bag, wanted)
    if name in fitting:
        return name
    if name not in bag.topics:
        problem = f"is not in {bag.path}"
    elif bag.topics[name].count:
        problem = f"is {bag.topics[name].type}, not {' or '.join(wanted.readable)}"
    else:
        problem = "has no messages"
    others = f"These fit: {', '.join(fitting)}." if fitting else "No topic there fits."
    flag = wanted.parameter or _FLAGS[role]
    raise InputError(f"The topic {name}, given by {flag}, {problem}. {others}")


def _sensor_topic(bag: Catalogue, role: str, taken: Sequence[str]) -> str | None:
    fitting = [name for name in _fitting(bag, _INPUTS[role]) if name not in taken]
    fitting = [name for name in fitting if not _ending([name], _NOT_IMUS)]
    fitting = [name for name in fitting if not _ending([name], ["gps/filtered"])] or fitting
    # A driver that publishes a type of its own publishes the same readings in it.
    fitting = [name for name in fitting if bag.topics[name].type in _INPUTS[role].types] or fitting
    if len(fitting) <= 1:
        return fitting[0] if fitting else None
    for usual in (INPUT_TOPICS[role], *_DRIVER_NAMES[role]):
        if "/" + usual in fitting:
            return "/" + usual
    raw = [name for name in fitting if _fused_twin(bag, name)]
    if len(raw) == 1 and set(_ending(fitting, [INPUT_TOPICS[role]])) <= {_fused_twin(bag, raw[0])}:
        return raw[0]
    # In a namespace only the default name counts: /left/fix says no more than /right/position.
    if len(namespaced := _ending(fitting, [INPUT_TOPICS[role]])) == 1:
        return namespaced[0]
    raise InputError(
        f"{bag.path} has several {_INPUTS[role].types[0]} topics: {', '.join(fitting)}. "
        f"Choose one with {_FLAGS[role]}."
        + " To use another as well, list it in `sensors`."
        * (role != "imu")
    )


def _fused_twin(bag: Catalogue, name: str) -> str | None:
    """Return the topic on which the driver of a raw one publishes its own filter's output."""
    for raw, fused in _FUSED_TWINS.items():
        if name.endswith(raw) and (twin := name.removesuffix(raw) + fused) in bag.topics:
            return twin
    return None


def _receiver_topic(role: str, fitting: Sequence[str], fix_topic: str) -> str | None:
    """Choose by name alone: a twist may as well be a command, and a quaternion a compass."""
    beside_fix = fix_topic.rpartition("/")[0] + "/"
    wanted = ["/" + INPUT_TOPICS[role]]
    if beside_fix.endswith("/gps/"):
        wanted.insert(0, beside_fix.removesuffix("gps/") + INPUT_TOPICS[role])
    # A driver's heading is not taken unasked, because its baseline's angle must be set first.
    if role == "velocity" and fix_topic:
        wanted += [beside_fix + name for name in _DRIVER_NAMES[role]]
    return next((name for name in wanted if name in fitting), None)


def _first_fixes(bag: Catalogue, name: str, settings: Settings) -> list[Any]:
    read = decode.aid_decoder("fix", bag.topics[name].type, settings)
    return [read(raw)[0] for *_, raw in islice(bag.messages([name]), _COMPARED_FIXES)]


def _original(bag: Catalogue, name: str, settings: Settings) -> str | None:
    """Return the driver's own topic, if `name` repeats its fixes with stamps a little later."""
    for other in map(topic_name, _DRIVER_NAMES["fix"]):
        if other == name or other not in _fitting(bag, _INPUTS["fix"]):
            continue
        with suppress(MalformedMessage):
            copies, originals = (_first_fixes(bag, topic, settings) for topic in (name, other))
            if (
                copies
                and len(copies) == len(originals)
                and all(
                    copy[1:3] == fix[1:3] and 0.0 < copy.t - fix.t < 1.0
                    for copy, fix in zip(copies, originals, strict=True)
                )
            ):
                return other
    return None
