"""Chest vibration as a second source of evidence, after Vural, Simske and Schuckers (2013).

acceleration -> a spectrogram for each beat -> their mean -> a credit to the ECG's evidence

This is the chain's only floating point: ulab on a board and NumPy on the host, in the part of
their interface that every build has. Unlike the rest, it allocates for each beat.
"""

try:
    from ulab import numpy as np
except ImportError:
    import numpy as np

import math
from array import array

from . import events
from .activity import Activity
from .judge import FEWEST_BEATS, Judge
from .model import Model
from .native import const, micropython, ptr16
from .vibration_section import BANDS, WINDOWS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any, TypeAlias

    from .chain import Chain

    Cells: TypeAlias = Any  # an array of WINDOWS * BANDS floats

RING = const(256)
_WINDOW_S = 0.128
_HOP_MS = const(40)  # the first window is centred on R
_FFT_SIZE = const(64)
_WIDEST_SWING = const(1638)  # 0.2 g: no heart shakes a chest more
_RECENT_BEATS = const(16)
_WHOLE_BEATS = const(4096)  # single precision could not average many more
_CREDIT_PER_LOG = const(512)  # 2 nats each time the distance shrinks by e


class Spectrograph:
    """Keeps the last frames of one axis, and describes a beat in them alike at any rate."""

    def __init__(self, rate_hz: int, axis: int) -> None:
        self._column = 1 + axis
        self._ring = array("H", bytearray(2 * RING))
        self._head = 0
        width = _WINDOW_S * rate_hz
        self._half = half = int(width / 2)
        taper = np.cos(np.linspace(-half, half, 2 * half + 1) * (math.pi / width))
        self._window = taper * taper / np.sum(taper * taper)
        self._starts = [(index * rate_hz * _HOP_MS + 500) // 1000 for index in range(WINDOWS)]
        self._stretch = array("H", bytearray(2 * (self._starts[-1] + 2 * half + 1)))
        self._padded = np.zeros(_FFT_SIZE)
        # Band n is at n / _WINDOW_S: 7.8 to 39 Hz, which even 100 Hz can carry.
        self._bands = np.linspace(1, BANDS, BANDS) * (_FFT_SIZE / width)
        bins = int(self._bands[-1]) + 2
        self._bins = np.linspace(0, bins - 1, bins)

    def push(self, frames: "ptr16", start: int, stop: int) -> None:
        self._head = _keep(self._ring, self._head, frames, 4 * start + self._column, stop - start)

    def measure(self, age: int) -> "Cells | None":
        """For the beat whose R is `age` frames old; None if it is incomplete, flat or jolted."""
        back, count = age + 1 + self._half, len(self._stretch)
        if not count <= back <= RING:
            return None
        if not 0 < _unroll(self._stretch, count, self._ring, self._head - back) <= _WIDEST_SWING:
            return None
        samples = np.frombuffer(self._stretch, dtype=np.uint16) - float(self._stretch[0])
        window, cells = self._window, np.zeros(WINDOWS * BANDS)
        piece = self._padded[: len(window)]
        for index, start in enumerate(self._starts):
            # In place, to leave less garbage.
            piece[:] = samples[start : start + len(window)]
            piece -= np.dot(piece, window)
            piece *= window
            sizes = _magnitudes(self._padded, len(self._bins))
            cells[index * BANDS : (index + 1) * BANDS] = np.interp(self._bands, self._bins, sizes)
        # The size depends on how tight the strap is, so only the shape is kept.
        rms = math.sqrt(np.mean(cells * cells))
        return np.sqrt(cells / rms) if rms > 0.01 else None


def _magnitudes(samples: "Any", bins: int) -> "Any":
    spectrum = np.fft.fft(samples)
    if isinstance(spectrum, tuple):  # ulab built without complex numbers
        return np.sqrt(spectrum[0] * spectrum[0] + spectrum[1] * spectrum[1])[:bins]
    return abs(spectrum[:bins])


@micropython.viper
def _keep(ring: ptr16, head: int, frames: ptr16, at: int, count: int) -> int:
    while count > 0:
        ring[head] = frames[at]
        head = (head + 1) & (RING - 1)
        at += 4
        count -= 1
    return head


@micropython.viper
def _unroll(out: ptr16, count: int, ring: ptr16, start: int) -> int:
    """Returns the swing from the lowest sample to the highest; 0 if one is missing."""
    lowest = 0xFFFF
    highest = 0
    index = 0
    while index < count:
        value = ring[(start + index) & (RING - 1)]
        out[index] = value
        if value < lowest:
            lowest = value
        if value > highest:
            highest = value
        index += 1
    if lowest == 0:
        return 0
    return highest - lowest


class _Average:
    """Of all the beats up to `most`, and from then on of about the last `most`."""

    def __init__(self, most: int) -> None:
        self.cells = np.zeros(WINDOWS * BANDS)
        self.beats = 0
        self._most = most

    def add(self, cells: "Cells") -> None:
        self.beats = min(self.beats + 1, self._most)
        self.cells += (cells - self.cells) / self.beats


class VibrationJudge(Judge):
    """Adds a credit for a chest that shakes as the wearer's did. `hear()` gives this beat's cells.

    A poor match counts for nothing, as a sensor that has moved looks just like a stranger. A good
    one counts for half of the bound at most, so the ECG must always bring the other half.
    """

    def __init__(self, model: Model, rate_hz: int) -> None:
        super().__init__(model, rate_hz)
        assert model.vibration
        self.hear: "Callable[[], Cells | None]" = lambda: None
        self.credit = 0
        self._section = model.vibration
        self._template = np.array(self._section.template_q12) / 4096
        self._most_credit = model.settings.accept_at >> 1
        self._lately = _Average(_RECENT_BEATS)
        self._throughout = _Average(_WHOLE_BEATS)

    def take(self, features: "ptr16", activity: int, rr_ms: int) -> None:
        self.credit = 0
        if activity == events.STILL and rr_ms >= self._section.shortest_rr_ms:
            try:
                self._take_vibration()
            except MemoryError:  # the ECG needs no heap, and must go on
                self._lately.beats = 0
        else:
            self._lately.beats = 0
        decided = self.decision != events.UNDECIDED
        super().take(features, activity, rr_ms)
        if decided and self.reason == events.HEART_CHANGED:
            self._lately.beats = 0

    def interrupt(self, reason: int) -> None:
        self._lately.beats = 0
        super().interrupt(reason)

    def score(self) -> int:
        return super().score() + self._credit_for(self._throughout)

    def likeness(self) -> "float | None":
        """Of all the beats so far, by vibration alone and with no cap; None with too few."""
        return self._likeness_of(self._throughout)

    def _take_vibration(self) -> None:
        cells = self.hear()
        if cells is None:
            self._lately.beats >>= 1
        else:
            self._lately.add(cells)
            self._throughout.add(cells)
            self.credit = self._credit_for(self._lately)

    def _likeness_of(self, average: _Average) -> "float | None":
        """Above 0 within the template's reach."""
        if average.beats < FEWEST_BEATS:
            return None
        apart = average.cells - self._template
        return math.log(self._section.reach_q16 / (65536 * np.mean(apart * apart) + 1))

    def _credit_for(self, average: _Average) -> int:
        credit = int(_CREDIT_PER_LOG * (self._likeness_of(average) or 0))
        return max(0, min(credit, self._most_credit))


class _Tap(Activity):
    """Stands in for the chain's own Activity, so that a chain without vibration needs no hook."""

    spectrograph: Spectrograph

    def push(self, frames: "ptr16", start: int, stop: int) -> None:
        Activity.push(self, frames, start, stop)
        self.spectrograph.push(frames, start, stop)


def listen(model: Model, chain: "Chain") -> VibrationJudge:
    assert model.vibration
    chain.motion = tap = _Tap(chain.rate_hz, model.settings.light_mg, model.settings.vigorous_mg)
    tap.spectrograph = Spectrograph(chain.rate_hz, model.vibration.axis)
    judge = VibrationJudge(model, chain.rate_hz)
    judge.hear = lambda: tap.spectrograph.measure(chain.beat_age)
    return judge
