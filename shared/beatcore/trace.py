"""The last four seconds of ECG, without wander or mains hum, for cutting beats from.

The detector's band-pass is too narrow for this: much of what tells hearts apart is in the fine
detail of the QRS, so the trace keeps everything above 2 Hz but for two narrow notches.
Each follows its hum by up to 0.75 Hz, as neither the mains nor a sensor's clock is exact.
"""

from .integers import cosine_q12
from .native import const, halves, micropython, ptr16, ptr32, words

LENGTH = const(1024)

# What the ring holds in place of a sample that cannot be used
GAP = const(0)
CLIPPED = const(1)

_HIGH_PASS_RAD_S = const(12)  # above the corners of common front ends, so that theirs matter less
_NOTCH_WIDTH_RAD_S = const(25)

_ZERO = const(32768)
_LEAD_OFF = const(1)
_NEAR_RAIL = const(64)
_FAINTEST_HUM = const(32)

# Slots of the state
_HEAD = const(0)
_GAP_FRAMES = const(1)  # since the last sample, up to a second; a lead-off counts as a second
_BASELINE_Q4 = const(2)
_BASELINE_GAIN_Q9 = const(3)
_NOTCHES = const(4)
_STATE_SIZE = const(24)

# Slots of each notch. Signed values are stored with _OFFSET added.
_GAIN_Q12 = const(0)
_FEEDBACK_1_Q12 = const(1)
_FEEDBACK_2_Q12 = const(2)
_INPUT_1 = const(3)
_INPUT_2 = const(4)
_HUM_1 = const(5)
_HUM_2 = const(6)
_AT_NYQUIST = const(7)
_LEAST_FEEDBACK = const(8)
_MOST_FEEDBACK = const(9)
_NOTCH_SIZE = const(10)
_OFFSET = const(1 << 20)


class Trace:
    def __init__(self, rate_hz: int) -> None:
        self.ring = halves(LENGTH)
        self.head = 0  # where the next sample goes
        self.contact = 1
        self._rate_hz = rate_hz
        self._state = state = words(_STATE_SIZE)
        state[_GAP_FRAMES] = 1
        state[_BASELINE_GAIN_Q9] = _fraction(_HIGH_PASS_RAD_S, rate_hz, 1024)
        gain = _fraction(_NOTCH_WIDTH_RAD_S, rate_hz, 4096)
        for notch, mains_hz in ((_NOTCHES, 50), (_NOTCHES + _NOTCH_SIZE, 60)):
            state[notch + _GAIN_Q12] = gain
            if abs(2 * mains_hz - rate_hz) <= 2:
                # Two poles would meet on the unit circle here, so this notch has one.
                state[notch + _AT_NYQUIST] = 1
                feedbacks = [2 * gain - 4096] * 3
            else:
                feedbacks = [
                    ((4096 - gain) * cosine_q12(4 * mains_hz + quarters, 4 * rate_hz)) >> 11
                    for quarters in (0, -3, 3)
                ]
                state[notch + _FEEDBACK_2_Q12] = 4096 - 2 * gain
            state[notch + _FEEDBACK_1_Q12] = _OFFSET + feedbacks[0]
            state[notch + _LEAST_FEEDBACK] = _OFFSET + min(feedbacks)
            state[notch + _MOST_FEEDBACK] = _OFFSET + max(feedbacks)

    def push(self, frames: "ptr16", start: int, stop: int) -> int:
        """Returns where it stopped: at `stop`, or just after a frame that changed `contact`."""
        stop = _filter(self._state, self.ring, frames, start, stop, self._rate_hz)
        self.head = (self.head + stop - start) & (LENGTH - 1)
        self.contact = 1 if self._state[_GAP_FRAMES] < self._rate_hz else 0
        return stop


def _fraction(rad_s: int, rate_hz: int, scale: int) -> int:
    """scale * t / (1 + t), where t = rad_s / (2 rate): a corner by the bilinear transform."""
    return (scale * rad_s + rate_hz) // (2 * rate_hz + rad_s)


@micropython.viper
def _filter(state: ptr32, ring: ptr16, frames: ptr16, start: int, stop: int, rate_hz: int) -> int:
    while start < stop:
        raw = frames[start << 2]
        start += 1
        head = state[_HEAD]
        state[_HEAD] = (head + 1) & (LENGTH - 1)
        if raw <= _LEAD_OFF:
            ring[head] = GAP
            if state[_GAP_FRAMES] < rate_hz:
                state[_GAP_FRAMES] = state[_GAP_FRAMES] + 1
                if raw == _LEAD_OFF or state[_GAP_FRAMES] == rate_hz:
                    state[_GAP_FRAMES] = rate_hz
                    stop = start
            continue
        if state[_GAP_FRAMES] > 0:
            if state[_GAP_FRAMES] == rate_hz:
                stop = start
            state[_GAP_FRAMES] = 0
            state[_BASELINE_Q4] = raw << 4
            notch = _NOTCHES
            while notch < _STATE_SIZE:
                state[notch + _INPUT_1] = _OFFSET
                state[notch + _INPUT_2] = _OFFSET
                state[notch + _HUM_1] = _OFFSET
                state[notch + _HUM_2] = _OFFSET
                notch += _NOTCH_SIZE

        value = (raw << 4) - state[_BASELINE_Q4]
        step = (value * state[_BASELINE_GAIN_Q9] + 256) >> 9
        state[_BASELINE_Q4] = state[_BASELINE_Q4] + step
        value = (value - (step >> 1) + 8) >> 4

        # Each notch's input swings over under 2**17, and its hum stays under 0.7 of that.
        # So no term passes 8192 * 0.7 * 2**17 < 2**30, and their sum is 4096 * hum.
        notch = _NOTCHES
        while notch < _STATE_SIZE:
            earlier = state[notch + _INPUT_2 - state[notch + _AT_NYQUIST]] - _OFFSET
            last_hum = state[notch + _HUM_1]
            hum = (
                (state[notch + _FEEDBACK_1_Q12] - _OFFSET) * (last_hum - _OFFSET)
                - state[notch + _FEEDBACK_2_Q12] * (state[notch + _HUM_2] - _OFFSET)
                + state[notch + _GAIN_Q12] * (value - earlier)
                + 2048
            ) >> 12
            # What gets past a mistuned notch is a quarter turn from the hum, ahead or behind.
            leak = value - hum - earlier + state[notch + _HUM_2] - _OFFSET
            size = last_hum - _OFFSET
            if size < 0:
                size = 0 - size
                leak = 0 - leak
            if leak < size and leak > 0 - size and size > _FAINTEST_HUM:  # or it is the heart's
                feedback = state[notch + _FEEDBACK_1_Q12]
                if leak < 0 and feedback > state[notch + _LEAST_FEEDBACK]:
                    state[notch + _FEEDBACK_1_Q12] = feedback - 1
                elif leak > 0 and feedback < state[notch + _MOST_FEEDBACK]:
                    state[notch + _FEEDBACK_1_Q12] = feedback + 1
            state[notch + _INPUT_2] = state[notch + _INPUT_1]
            state[notch + _INPUT_1] = value + _OFFSET
            state[notch + _HUM_2] = last_hum
            state[notch + _HUM_1] = hum + _OFFSET
            value -= hum
            notch += _NOTCH_SIZE

        value += _ZERO
        if value <= CLIPPED or value > 0xFFFF or ((raw + _NEAR_RAIL) & 0xFFFF) < 2 * _NEAR_RAIL:
            value = CLIPPED
        ring[head] = value
    return stop
