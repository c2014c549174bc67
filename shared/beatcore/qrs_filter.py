"""Pan-Tompkins' work on every sample: band-pass, derivative, squaring, moving-window integration.

The band-pass also resamples to 100 ticks a second, so all that follows is the same at any rate.
Time is a position in the `band` ring; nothing is remembered for as long as one turn of it.
"""

from .native import const, halves, micropython, ptr16, ptr32, words

_TICK_HZ = const(100)
_BAND_MASK = const(511)
_BLANK = const(32768)  # zero in `band`, kept for gaps: every measured value is odd
_PEAK_MASK = const(127)  # `peaks` is a ring of 32 (tick, energy, ticks since a gap, unused)
_LOWEST = const(2)

_SPAN = const(3)
_WINDOW = const(8)
_HOLD = const(9)  # ticks without a higher value that make a peak
_SETTLE = const(11)  # ticks that a step takes to leave the band-pass
_BRIDGED = const(2)  # ticks of a gap that are filled with the last value, and not blanked
_RIVAL_WAIT = const(12)
_MAX_SLOPE = const(8191)  # 15 squares of it stay under 2**30
_LEVEL_OFFSET = const(1 << 20)

# The caller's slots of the state.
NOW = const(0)
NEXT_PEAK = const(1)
ALARM = const(2)  # ticks until `advance` returns
WAKING_ENERGY = const(3)  # a peak this high brings the alarm forward
PHASE = const(4)  # hundredths of a frame since the last tick

_RATE = const(5)
_OUTER_TAP = const(6)
_INNER_TAP = const(7)
_CENTRE_TAP = const(8)
_SMOOTHING_Q8 = const(9)
_HISTORY = const(10)  # four samples
_AREA = const(14)
_GAP = const(15)  # hundredths of a frame missing in a row
_SINCE_GAP = const(16)
_BLANKING = const(17)
_ENERGY = const(18)
_TOP = const(19)
_TOP_WAIT = const(20)
_LEVEL_1 = const(21)
_LEVEL_2 = const(22)
_SMOOTH = const(24)  # a ring of 16
_SQUARES = const(40)  # a ring of 16
_TAP_OFFSET = const(1 << 14)
_AREA_OFFSET = const(1 << 28)


def _two_cos_q12(hz: int, rate_hz: int) -> int:
    """2 cos(2 pi hz / rate_hz): a series at a quarter of the angle, doubled twice."""
    angle = 25736 * hz // rate_hz  # Q14
    square = angle * angle >> 14
    value = 32768 - square + (square * square >> 14) * (16384 - square // 30) // 196608
    for _ in range(2):
        value = ((value >> 1) * value >> 13) - 32768
    return value >> 2


def make_buffers(rate_hz: int) -> "tuple[ptr32, ptr16, ptr32]":
    """The state, the ring of band-passed signal and the ring of peaks."""
    state = words(_SQUARES + 16)
    state[_RATE] = rate_hz
    state[ALARM] = 1
    state[_AREA] = _AREA_OFFSET
    state[_BLANKING] = _SETTLE
    # Five taps with zeros at 50 and 60 Hz, or their aliases. They sum to 4096 a tick.
    at_50, at_60 = _two_cos_q12(50, rate_hz), _two_cos_q12(60, rate_hz)
    total = 4096 * _TICK_HZ // rate_hz
    outer = (total << 12) // ((8192 - at_50) * (8192 - at_60 >> 1) >> 11)
    inner = -outer * (at_50 + at_60) + 2048 >> 12
    state[_OUTER_TAP] = outer
    state[_INNER_TAP] = inner + _TAP_OFFSET
    state[_CENTRE_TAP] = (outer * (8192 + (at_50 * at_60 >> 12)) + 2048) >> 12
    # Those taps cut more at low rates; the smoothing makes up the same gain at 20 Hz.
    at_20 = _two_cos_q12(20, rate_hz)
    gain_q8 = ((at_20 - at_50 << 8) // (8192 - at_50)) * (at_20 - at_60) // (8192 - at_60)
    state[_SMOOTHING_Q8] = 185 - 185 * 110 // gain_q8 + _TAP_OFFSET
    band = halves(_BAND_MASK + 1)
    for tick in range(_BAND_MASK + 1):
        band[tick] = _BLANK
    return state, band, words(_PEAK_MASK + 1)


@micropython.viper
def advance(frames: ptr16, start: int, stop: int, state: ptr32, band: ptr16, peaks: ptr32) -> int:
    """Filter frames until `stop` or the alarm, and return the index of the next frame."""
    rate = state[_RATE]
    outer = state[_OUTER_TAP]
    inner = state[_INNER_TAP] - _TAP_OFFSET
    centre = state[_CENTRE_TAP]
    x1 = state[_HISTORY]
    x2 = state[_HISTORY + 1]
    x3 = state[_HISTORY + 2]
    x4 = state[_HISTORY + 3]
    area = state[_AREA] - _AREA_OFFSET
    phase = state[PHASE]
    gap = state[_GAP]
    now = state[NOW]
    energy = state[_ENERGY]
    alarm = state[ALARM]
    while start < stop:
        x = frames[start << 2]
        start += 1
        if x < _LOWEST:
            x = x1
            state[_SINCE_GAP] = 0
            if gap + _TICK_HZ > _BRIDGED * rate:
                state[_BLANKING] = _SETTLE
            else:
                gap += _TICK_HZ
        else:
            gap = 0

        # Band-pass, first part: remove hum, and average over each tick.
        humless = (outer * (x + x4) + inner * (x1 + x3) + centre * x2) >> 10
        x4 = x3
        x3 = x2
        x2 = x1
        x1 = x
        area += humless * _TICK_HZ
        phase += _TICK_HZ
        if phase < rate:
            continue
        phase -= rate
        level = ((area - humless * phase) >> 7) + _LEVEL_OFFSET
        area = humless * phase
        now = (now + 1) & _BAND_MASK

        # Band-pass, second part: smooth, then take a wide second difference.
        middle = state[_LEVEL_1]
        curve = level + state[_LEVEL_2] - middle - middle
        smooth = middle + ((curve * (state[_SMOOTHING_Q8] - _TAP_OFFSET)) >> 8)
        state[_LEVEL_2] = middle
        state[_LEVEL_1] = level
        if smooth < 0:
            smooth = 0
        state[_SMOOTH + (now & 15)] = smooth
        middle = state[_SMOOTH + ((now - _SPAN) & 15)]
        value = ((middle + middle - smooth - state[_SMOOTH + ((now - 2 * _SPAN) & 15)]) >> 2) | 1
        if value > 32767:
            value = 32767
        elif value < -32767:
            value = -32767
        value += _BLANK

        # Derivative.
        slope = (value - band[(now - 1) & _BAND_MASK]) >> 1
        if state[_BLANKING]:
            state[_BLANKING] -= 1
            value = _BLANK
            slope = 0
        band[now] = value

        # Squaring.
        square = _MAX_SLOPE * _MAX_SLOPE
        if slope < _MAX_SLOPE and slope > -_MAX_SLOPE:
            square = slope * slope

        # Moving-window integration.
        energy += square - state[_SQUARES + ((now - _WINDOW) & 15)]
        state[_SQUARES + (now & 15)] = square

        if state[_SINCE_GAP] < _BAND_MASK:
            state[_SINCE_GAP] += 1
        if energy > state[_TOP]:
            state[_TOP] = energy
            state[_TOP_WAIT] = _HOLD
        elif state[_TOP_WAIT] > 1:
            state[_TOP_WAIT] -= 1
        else:
            if state[_TOP_WAIT]:
                slot = state[NEXT_PEAK]
                peaks[slot] = (now - _HOLD) & _BAND_MASK
                peaks[slot + 1] = state[_TOP]
                peaks[slot + 2] = state[_SINCE_GAP]
                state[NEXT_PEAK] = (slot + 4) & _PEAK_MASK
                state[_TOP_WAIT] = 0
                if alarm > _RIVAL_WAIT and state[_TOP] >= state[WAKING_ENERGY]:
                    alarm = _RIVAL_WAIT
            state[_TOP] = energy
        alarm -= 1
        if alarm == 0:
            break
    state[_HISTORY] = x1
    state[_HISTORY + 1] = x2
    state[_HISTORY + 2] = x3
    state[_HISTORY + 3] = x4
    state[_AREA] = area + _AREA_OFFSET
    state[PHASE] = phase
    state[_GAP] = gap
    state[NOW] = now
    state[_ENERGY] = energy
    state[ALARM] = alarm
    return start
