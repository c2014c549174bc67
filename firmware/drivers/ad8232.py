"""The AD8232 analogue front end, read by the board's ADC from a timer.

The ESP32's timer callbacks are soft: they come late, in bursts, or not at all. So each reading
carries the time at which it was really taken, and `read` puts the readings back on an even grid.
"""

from time import ticks_us  # type: ignore[attr-defined]

from beatcore.native import const, halves, micropython, ptr16, ptr32, words
from firmware.sensors import Sensor

TYPE_CHECKING = False
if TYPE_CHECKING:
    from machine import ADC, Pin, Timer

_RING = const(64)  # readings: the main loop may be away for a quarter of a second at 250 Hz
_TICKS_MASK = const(0x3FFFFFFF)
_HALF_TICKS = const(0x20000000)
_EARLY_US = const(125)  # a reading this far ahead of its slot counts as on time
_MISSING = const(0)
_LEAD_OFF = const(1)
_LOWEST = const(2)

# Slots of the state. Only the callback writes _HEAD.
_HEAD = const(0)
_TAIL = const(1)
_PERIOD_US = const(2)
_DUE_US = const(3)  # the next slot of the grid
_BEFORE_US = const(4)  # the last reading before that slot
_BEFORE = const(5)
_LATE_SUM = const(6)  # at most 4,096 terms of at most 65,535 us
_LATE_COUNT = const(7)
_LATE_WORST = const(8)


@micropython.viper
def _take(state: ptr32, times: ptr32, values: ptr16, uv: object, lo1: object, lo2: object) -> int:
    """Note the time, the voltage and the lead-off pins. A full ring drops the reading."""
    head = state[_HEAD]
    following = (head + 1) & (_RING - 1)
    if following != state[_TAIL]:
        times[head] = int(ticks_us()) & _TICKS_MASK
        # Calibrated microvolts undo the bend in the ADC's curve, which read_u16 would keep.
        value = (int(uv()) >> 6) + _LOWEST  # type: ignore[operator]
        if lo1() or lo2():  # type: ignore[operator]
            value = _LEAD_OFF
        values[head] = value
        state[_HEAD] = following
    return head


@micropython.viper
def _regrid(samples: ptr16, capacity: int, state: ptr32, times: ptr32, values: ptr16) -> int:
    """Interpolate each slot from the readings on either side, if they are under 2.5 slots apart."""
    period_us = state[_PERIOD_US]
    due_us = state[_DUE_US]
    tail = state[_TAIL]
    count = 0
    while count < capacity and tail != state[_HEAD]:
        value = values[tail]
        late_us = (times[tail] - due_us) & _TICKS_MASK
        if late_us > _TICKS_MASK - _EARLY_US:
            late_us = 0
        if late_us >= _HALF_TICKS:
            state[_BEFORE_US] = times[tail]
            state[_BEFORE] = value
            tail = (tail + 1) & (_RING - 1)
            continue
        if late_us != 0:
            span_us = (times[tail] - state[_BEFORE_US]) & _TICKS_MASK
            before = state[_BEFORE]
            if span_us > 2 * period_us + (period_us >> 1):
                if late_us > _EARLY_US:
                    value = _MISSING
            elif value >= _LOWEST and before >= _LOWEST:
                value += ((before - value) * ((late_us << 10) // span_us) + 512) >> 10
        samples[count] = value
        count += 1
        due_us = (due_us - _TICKS_MASK - 1 + period_us) & _TICKS_MASK

        if late_us > state[_LATE_WORST]:
            state[_LATE_WORST] = late_us
        if state[_LATE_COUNT] == 4096:
            state[_LATE_COUNT] = 2048
            state[_LATE_SUM] = state[_LATE_SUM] >> 1
        if late_us > 65535:
            late_us = 65535
        state[_LATE_SUM] = state[_LATE_SUM] + late_us
        state[_LATE_COUNT] = state[_LATE_COUNT] + 1
    state[_DUE_US] = due_us
    state[_TAIL] = tail
    return count


class AD8232(Sensor):
    """`lead_off` holds the pins wired to LO+ and LO-: both, one or none."""

    name = "ad8232"
    delay_ms = 5  # of the two-pole 40 Hz low-pass on the usual breakout boards
    settle_ms = 500  # it comes back from the rail with a distorted waveform

    def __init__(
        self, adc: "ADC", lead_off: "list[Pin]", timer: "Timer", rate_hz: int = 250
    ) -> None:
        if 1_000_000 % rate_hz:
            raise ValueError("rate must be 100, 125, 160, 200 or 250")
        self.rate_hz = rate_hz
        self._uv = adc.read_uv
        self._lo1, self._lo2 = (tuple(lead_off) + (bool, bool))[:2]  # bool() is False
        self._timer = timer
        self._state = words(9)
        self._state[_PERIOD_US] = 1_000_000 // rate_hz
        self._times = words(_RING)
        self._values = halves(_RING)

    def start(self) -> None:
        self.stop()
        state = self._state
        self._uv()  # the first reading sets up the calibration, and is slow
        state[_TAIL] = state[_HEAD]
        began_us = ticks_us()
        for _ in range(8):
            self._tick(self._timer)
        self.callback_us = ((ticks_us() - began_us) & _TICKS_MASK) // 8
        self._timer.init(mode=self._timer.PERIODIC, freq=self.rate_hz, callback=self._tick)
        now_us = ticks_us() & _TICKS_MASK
        state[_TAIL] = state[_HEAD]
        state[_BEFORE_US] = now_us
        state[_BEFORE] = _MISSING
        state[_DUE_US] = (now_us - _TICKS_MASK - 1 + state[_PERIOD_US]) & _TICKS_MASK

    def stop(self) -> None:
        self._timer.deinit()

    def read(self, samples: ptr16, capacity: int) -> int:
        return _regrid(samples, capacity, self._state, self._times, self._values)

    def jitter_us(self) -> "tuple[int, int]":
        state = self._state
        jitter = state[_LATE_SUM] // (state[_LATE_COUNT] or 1), state[_LATE_WORST]
        state[_LATE_SUM] = state[_LATE_COUNT] = state[_LATE_WORST] = 0
        return jitter

    def _tick(self, _: "Timer") -> None:
        # No branch here: the interpreter would take Ctrl-C at one, and a callback swallows it.
        _take(self._state, self._times, self._values, self._uv, self._lo1, self._lo2)
