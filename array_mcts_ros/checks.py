"""Range checks for arguments, with messages that name the argument."""

import math
from numbers import Integral, Real
from typing import Any

from array_mcts_ros.errors import InputError


def number(name: str, value: Any, low: float = -math.inf, high: float = math.inf) -> float:
    """`value` as a finite float from `low` to `high`."""
    if not isinstance(value, Real) or not math.isfinite(value):
        raise InputError(f"{name} must be a finite number, not {value!r}")
    if not low <= value <= high:  # type: ignore[operator]
        limits = f"at least {low:g}" if high == math.inf else f"from {low:g} to {high:g}"
        raise InputError(f"{name} must be {limits}, not {value}")
    return float(value)


def positive(name: str, value: Any) -> float:
    """`value` as a finite float above zero."""
    if number(name, value) <= 0:
        raise InputError(f"{name} must be above zero, not {value}")
    return float(value)


def whole(name: str, value: Any, low: float = 1, high: float = math.inf) -> int:
    """`value` as an int from `low` to `high`."""
    number(name, value, low, high)
    if not isinstance(value, Integral) and value != int(value):
        raise InputError(f"{name} must be a whole number, not {value!r}")
    return int(value)


def at_most(name: str, count: int, most: float) -> None:
    if count > most:
        raise InputError(f"there are {count:,} {name}, and the limit is {most:,}")


def fresh(name: str, age: float, oldest: float, newest: float) -> None:
    """A stamp may be `oldest` seconds old, or `newest` seconds in the future."""
    if not -newest <= age <= oldest:
        when = f"{age:.2f} s old" if age > 0 else f"{-age:.2f} s in the future"
        raise InputError(f"{name} is {when}; check the clocks and use_sim_time")


def numbers(name: str, values: Any, count: int, low: float = -math.inf) -> tuple[float, ...]:
    """`values` as a tuple of `count` finite floats."""
    if not hasattr(values, "__len__") or len(values) != count:
        raise InputError(f"{name} must be {count} numbers, not {' '.join(repr(values).split())}")
    return tuple(number(f"{name}[{index}]", value, low) for index, value in enumerate(values))
