"""Quality of service, by purpose."""

from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy


def newest(depth: int = 1) -> QoSProfile:
    """Reliable and volatile, so that any kind of volatile subscriber can hear it."""
    return QoSProfile(depth=depth)


def latched(depth: int = 1) -> QoSProfile:
    """The last message also reaches those who join later."""
    return QoSProfile(depth=depth, durability=DurabilityPolicy.TRANSIENT_LOCAL)


def sensor(depth: int = 5) -> QoSProfile:
    """Hears reliable and best-effort publishers alike."""
    return QoSProfile(depth=depth, reliability=ReliabilityPolicy.BEST_EFFORT)
