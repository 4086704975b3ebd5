"""The static transforms of a recording's bags."""

from contextlib import suppress

from polar_nav.io.bags.bag import Bag
from polar_nav.io.formats import is_bag
from polar_nav.io.messages import decode
from polar_nav.io.messages.cdr import MalformedMessage
from polar_nav.io.messages.mounting import StaticTree
from polar_nav.io.source import Recording


def static_tree(recording: Recording) -> StaticTree:
    """Return an empty tree for a recording that has none."""
    tree = StaticTree()
    topics = [topic.name for topic in recording.topics if topic.role == "tf_static"]
    if topics and (files := [file for file in recording.files if is_bag(file)]):
        with Bag(*files) as bag:
            for topic in sorted(bag.topics.keys() & topics, key=len):
                for *_, raw in bag.messages([topic]):
                    with suppress(MalformedMessage):  # the recording has counted it
                        tree.add(decode.transforms(raw))
    return tree
