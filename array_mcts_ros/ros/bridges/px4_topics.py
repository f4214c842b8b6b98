"""The names of PX4's topics, which from PX4 1.16 carry their message's version."""

import re
from collections.abc import Iterable


def versioned(name: str, message_type: type) -> str:
    version = getattr(message_type, "MESSAGE_VERSION", 0)
    return f"{name}_v{version}" if version else name


def why_silent(topic: str, published: Iterable[str]) -> str:
    """The likely reason why nothing comes on a topic, given all those that have a publisher."""
    others = sorted(name for name in published if _stem(name) == _stem(topic))
    if topic in others:
        return f"nothing comes on {topic}: check the link, and that px4_msgs matches the firmware"
    if not others:
        return f"nobody publishes {topic}: check that PX4 and its uXRCE-DDS agent are running"
    same_folder = [name for name in others if name.rpartition("/")[0] == topic.rpartition("/")[0]]
    if same_folder:
        return f"PX4 publishes {same_folder[0]}, not {topic}: build the firmware's own px4_msgs"
    return f"nobody publishes {topic}, but there is {others[0]}: check namespace and fmu"


def _stem(topic: str) -> str:
    return re.sub(r"_v\d+$", "", topic.rpartition("/")[2])
