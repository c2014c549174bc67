"""Resamples acceleration onto the ECG's clock.

Whenever both sensors have been emptied, their newest samples were taken at the same time, but for
the chips' filter delays. A critically damped loop with a time constant of 256 frames steers the
resampling step to keep that so. Sensors that share a clock give it no error and pass unchanged.
"""

from beatcore.native import const, halves, micropython, ptr16

TYPE_CHECKING = False
if TYPE_CHECKING:
    from firmware.supervisor import Supervisor

BLOCK = const(32)  # samples asked of a sensor at once

_RING = const(128)  # samples; holds the MAX30003's delay, a block and the greatest slip
_ONE = const(0x10000)  # positions are in accelerometer samples, q16
_MAX_SLIP = const(10)
_MISSING = const(0)
_LOWEST = const(2)
_HIGHEST = const(65535)


@micropython.viper
def _store(ring: ptr16, head: int, samples: ptr16, count: int) -> int:
    source = 0
    while source < 3 * count:
        slot = 3 * head
        ring[slot] = samples[source]
        ring[slot + 1] = samples[source + 1]
        ring[slot + 2] = samples[source + 2]
        head = (head + 1) & (_RING - 1)
        source += 3
    return head


@micropython.viper
def _blank(ring: ptr16) -> int:
    for slot in range(3 * _RING):
        ring[slot] = _MISSING
    return 0


@micropython.viper
def _resample(ring: ptr16, frames: ptr16, slot: int, stop: int, position: int, step: int) -> int:
    """Catmull-Rom, which keeps 45 Hz where straight lines lose a fifth. Terms stay under 2**29."""
    while slot < stop:
        index = position >> 16
        phase_q8 = (position >> 8) & 255
        at0 = 3 * ((index - 1) & (_RING - 1))
        at1 = 3 * (index & (_RING - 1))
        at2 = 3 * ((index + 1) & (_RING - 1))
        at3 = 3 * ((index + 2) & (_RING - 1))
        axis = 0
        while axis < 3:
            p1 = ring[at1 + axis]
            if phase_q8 != 0 and p1 != _MISSING:
                p0 = ring[at0 + axis]
                p2 = ring[at2 + axis]
                p3 = ring[at3 + axis]
                if p0 != _MISSING and p2 != _MISSING and p3 != _MISSING:
                    term = ((3 * (p1 - p2) + p3 - p0) * phase_q8) >> 8
                    term = ((term + 2 * p0 - 5 * p1 + 4 * p2 - p3) * phase_q8) >> 8
                    p1 += ((term + p2 - p0) * phase_q8 + 256) >> 9
                    if p1 < _LOWEST:
                        p1 = _LOWEST
                    elif p1 > _HIGHEST:
                        p1 = _HIGHEST
            axis += 1
            frames[slot + axis] = p1
        position += step
        slot += 4
    return position


class Aligner:
    def __init__(self, source: "Supervisor", rate_hz: int, ecg_delay_ms: int) -> None:
        sensor = source.sensor
        self.source = source
        self._ring = halves(3 * _RING)
        self._nominal = (sensor.rate_hz << 16) // rate_hz
        self._lag_q4 = (ecg_delay_ms - sensor.delay_ms) * rate_hz * 16 // 1000  # in frames
        self._head = 0
        self._tracking = self._locked = False
        self._drift_q24 = 0

    def start(self, now_ms: int) -> None:
        self.source.start(now_ms)
        self._lose_track()
        self._tracking = True
        self._step = self._nominal + (self._drift_q24 >> 8)
        # From the next frame's position to the ring's head
        self._ahead = self._lag_q4 * self._step >> 4

    def poll(self, scratch: ptr16, queued: int, new: int, emptied: bool, now_ms: int) -> None:
        """Read what `queued` ECG samples need. `new` just came; `emptied`: no more are held."""
        ratio = self._nominal + (self._drift_q24 >> 8)
        target = ((16 * (queued - 1) + self._lag_q4) * ratio >> 4) + _ONE
        if self._tracking:
            wanted = ((target - self._ahead) >> 16) + (_MAX_SLIP + 2 if emptied else 3)
        else:
            wanted = 2 * _RING
        count = total = 0
        while total < wanted:
            asked = min(BLOCK, wanted - total)
            count = self.source.read(scratch, asked, now_ms)
            if count < 0:
                self._lose_track()
                return
            self._head = _store(self._ring, self._head, scratch, count)
            total += count
            if count < asked:
                break
        if self._tracking:
            self._ahead += total << 16
            error = self._ahead - target
            if abs(error) > _MAX_SLIP * _ONE:
                self._lose_track()
                return
        if not emptied or not new:
            return
        if self._locked:
            limit = self._nominal << 5  # an eighth
            self._drift_q24 = max(-limit, min(limit, self._drift_q24 + (error * new >> 8)))
            self._step = self._nominal + (self._drift_q24 >> 8) + (error >> 7)
        elif 0 < total < wanted:
            self._ahead = target
            self._tracking = self._locked = True

    def fill(self, frames: ptr16, first: int, count: int, urgent: bool) -> int:
        """Give up to `count` frames their acceleration; the rest must wait for later samples."""
        if not self._tracking:
            return count
        ahead, step = self._ahead, self._step
        if step == _ONE and not ahead & 0xFFFF:
            ready = ahead >> 16
        else:
            ready = (ahead - 2 * _ONE + step - 1) // step  # the cubic looks two samples on
        if ready < count:
            if urgent and ready <= 0:
                self._lose_track()
                return count
            count = max(0, ready)
        position = ((self._head + _RING) << 16) - ahead
        _resample(self._ring, frames, 4 * first, 4 * (first + count), position, step)
        self._ahead = ahead - count * step
        return count

    def _lose_track(self) -> None:
        _blank(self._ring)
        self._tracking = self._locked = False
