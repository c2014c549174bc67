"""A causal, fixed-point Pan-Tompkins QRS detector."""

from .native import const, ptr16
from .qrs_filter import ALARM, NOW, PHASE, advance, make_buffers
from .qrs_search import OLDEST, QUEUE, READY, decide, make_state

_DELAY_TICKS = const(4)


class Detector:
    def __init__(self, rate_hz: int) -> None:
        self._rate_hz = rate_hz
        self._filter, self._band, self._peaks = make_buffers(rate_hz)
        self._search = make_state()

    def run(self, frames: ptr16, start: int, stop: int) -> int:
        """Consume frames from `start`, up to `stop` or until beats are ready; return the next."""
        state = self._filter
        while start < stop:
            start = advance(frames, start, stop, state, self._band, self._peaks)
            if not state[ALARM] and decide(self._search, state, self._band, self._peaks):
                break
        return start

    def pop(self) -> int:
        """The oldest ready beat, as frames from its R to the last frame consumed; -1 if none."""
        search = self._search
        if not search[READY]:
            return -1
        ticks = (self._filter[NOW] - search[QUEUE + search[OLDEST]]) & 511
        search[OLDEST] = (search[OLDEST] + 1) & 15
        search[READY] -= 1
        hundredths = (2 * (ticks + _DELAY_TICKS) + 1) * self._rate_hz // 2 + self._filter[PHASE]
        return int(hundredths // 100 + 2)
