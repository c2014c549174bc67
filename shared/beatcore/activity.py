"""How much the wearer moves: the mean size of their acceleration, gravity aside."""

from . import events
from .native import const, micropython, ptr16, ptr32, words

_GRAVITY_Q6 = const(0)  # one for each axis; 0 until the first sample
_TOTAL = const(3)  # under 3 * 2**16 * 256 in a second
_SAMPLES = const(4)
_STEADY_S = const(2)  # a level must last this long, so a single jolt is not an activity


class Activity:
    def __init__(self, rate_hz: int, light_mg: int, vigorous_mg: int) -> None:
        self.level = events.ACTIVITY_UNKNOWN
        self.intensity_mg = 0
        self._rate_hz, self._light_mg, self._vigorous_mg = rate_hz, light_mg, vigorous_mg
        self._gravity_gain_q9 = 1536 // rate_hz  # a corner at 0.5 Hz
        self._state = words(5)
        self._seconds_away = 0

    def push(self, frames: "ptr16", start: int, stop: int) -> None:
        _accumulate(self._state, frames, start, stop, self._gravity_gain_q9)

    def end_second(self) -> bool:
        """Returns whether the level changed."""
        level = events.ACTIVITY_UNKNOWN
        intensity_mg = _take_intensity_mg(self._state, self._rate_hz >> 1)
        if intensity_mg >= 0:
            if self.level != events.ACTIVITY_UNKNOWN:
                intensity_mg = (intensity_mg + self.intensity_mg) >> 1
            self.intensity_mg = intensity_mg
            level = events.STILL
            # Going down a level takes a quarter less than going up, so it does not flicker.
            if 4 * intensity_mg >= self._light_mg * (3 if self.level >= events.LIGHT else 4):
                level = events.LIGHT
            if 4 * intensity_mg >= self._vigorous_mg * (3 if self.level == events.VIGOROUS else 4):
                level = events.VIGOROUS
        self._seconds_away = 0 if level == self.level else self._seconds_away + 1
        if self._seconds_away < (1 if self.level == events.ACTIVITY_UNKNOWN else _STEADY_S):
            return False
        self.level, self._seconds_away = level, 0
        return True


@micropython.viper
def _accumulate(state: ptr32, frames: ptr16, start: int, stop: int, gain_q9: int):
    start <<= 2
    stop <<= 2
    while start < stop:
        if frames[start + 1] != 0:
            axis = 0
            while axis < 3:
                value_q6 = frames[start + 1 + axis] << 6
                gravity_q6 = state[_GRAVITY_Q6 + axis]
                if gravity_q6 == 0:
                    gravity_q6 = value_q6
                value_q6 -= gravity_q6
                state[_GRAVITY_Q6 + axis] = gravity_q6 + ((value_q6 * gain_q9) >> 9)
                if value_q6 < 0:
                    value_q6 = 0 - value_q6
                state[_TOTAL] = state[_TOTAL] + (value_q6 >> 6)
                axis += 1
            state[_SAMPLES] = state[_SAMPLES] + 1
        start += 4


@micropython.viper
def _take_intensity_mg(state: ptr32, fewest_samples: int) -> int:
    """Summed over the axes; -1 if too little was measured."""
    intensity_mg = -1
    if state[_SAMPLES] >= fewest_samples:
        intensity_mg = (state[_TOTAL] // state[_SAMPLES] * 1000) >> 13
    state[_TOTAL] = 0
    state[_SAMPLES] = 0
    return intensity_mg
