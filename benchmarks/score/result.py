"""What the scoreboard keeps of one flight."""

import math
from dataclasses import dataclass, field


@dataclass
class Result:
    """NaN stands for what its task does not measure."""

    arrived: float = math.nan  # 0 or 1
    touched: float = math.nan  # 0 or 1; for blind stops, how many did
    time: float = math.nan  # s
    fuel: float = math.nan  # N s
    error: float = math.nan  # m
    tries: int = 1  # that `touched` is out of
    also: dict[str, list[int]] = field(default_factory=dict)  # [how many, out of how many]
    note: str = ""  # what went wrong
