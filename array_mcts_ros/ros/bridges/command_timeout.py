"""Says when a simulator's thrust command has run out."""

# Of `valid_for`. The rest is for the zeros to reach the simulator before that is over.
USED_SHARE = 0.85


class CommandTimeout:
    """A command ages by the simulator's clock, so a slow or paused world keeps its thrust.

    While that clock is silent the world may be running unheard, so real time counts instead.
    `real` is always in seconds of real time, from any start.
    """

    def __init__(self) -> None:
        self._clock: float | None = None
        self._left = self._heard_at = 0.0

    def start(self, valid_for: float, real: float) -> None:
        self._left, self._heard_at = USED_SHARE * valid_for, real

    def tick(self, clock: float, real: float) -> None:
        step = real - self._heard_at if self._clock is None else clock - self._clock
        self._left = self._left - step if step >= 0 else 0.0  # a reset turns the clock back
        self._clock, self._heard_at = clock, real

    def expired(self, real: float) -> bool:
        return real - self._heard_at >= self._left
