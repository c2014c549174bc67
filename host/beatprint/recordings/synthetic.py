"""Made-up people, for the demo, the simulator and tests. They support no claim of accuracy.

A beat is a sum of bell curves, as in McSharry et al. (IEEE Trans Biomed Eng 50(3), 2003), with
heights, widths and times drawn for each person from the ranges of healthy adults in leads I and II.
"""

import math
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from beatprint.errors import BeatprintError
from beatprint.recordings.recording import Recording

Signal = NDArray[np.floating]

# For each activity: rise in heart rate (bpm), steps a second, bounce (g), artefact (mV).
_ACTIVITIES = {
    "still": (0.0, 0.0, 0.0, 0.0),
    "walk": (25.0, 1.8, 0.25, 0.06),
    "run": (75.0, 2.7, 0.9, 0.3),
}
_P, _P_LATE, _Q, _R, _R_LATE, _S, _S_LATE, _ST, _T, _U = range(10)
_HEIGHT, _CENTRE, _RISE, _FALL = range(4)
_BEFORE_S, _AFTER_S = 0.35, 0.75
_BEATS_AT_ONCE = 256


class SyntheticPerson:
    """One heart. The same seed and arguments always give the same samples."""

    def __init__(self, seed: int) -> None:
        self.seed = seed
        draw = self._random(0).uniform
        self.resting_heart_rate = draw(58, 82)
        self._breaths_hz = draw(0.2, 0.3)
        self._variability = draw(0.015, 0.04)
        self._vibration_hz = draw(14, 30, 2)
        self._tilt = draw(-0.25, 0.25, 2)
        r_mv, r_s = draw(0.6, 1.4), draw(0.007, 0.013)
        p_at, p_mv = -draw(0.125, 0.195), r_mv * draw(0.04, 0.15)
        s_at, t_at = r_s * draw(1.8, 2.6), draw(0.235, 0.315)
        t_mv = r_mv * draw(0.12, 0.45)
        # Rows are waves; columns are mV, then seconds from R at 60 bpm.
        self._waves = np.array(
            [
                (p_mv, p_at, draw(0.013, 0.024), draw(0.012, 0.02)),
                (p_mv * draw(-0.4, 0.7), p_at + draw(0.025, 0.04), 0.012, 0.012),
                (-r_mv * 0.25 * draw() ** 1.5, -r_s * draw(2, 2.7), draw(0.005, 0.009), 0.006),
                (r_mv, 0, r_s * draw(0.9, 1.4), r_s * draw(0.7, 1.1)),
                (r_mv * draw(-0.08, 0.15), draw(0.035, 0.05), 0.008, draw(0.007, 0.013)),
                (-r_mv * 0.55 * draw() ** 1.3, s_at, draw(0.006, 0.009), draw(0.006, 0.016)),
                (r_mv * draw(-0.06, 0.03), 0.06, 0.012, 0.025),
                (t_mv * draw(-0.12, 0.3), t_at * 0.55, 0.045, 0.05),
                (t_mv, t_at, draw(0.036, 0.062), draw(0.024, 0.04)),
                (t_mv * draw(0, 0.12), t_at + draw(0.14, 0.18), 0.035, 0.04),
            ]
        )

    def record(
        self,
        seconds: float,
        *,
        rate: float = 250,
        heart_rate: float | None = None,
        activity: str = "still",
        noise: float = 0.02,
        lead_off: Iterable[tuple[float, float]] = (),
        visit: int = 0,
    ) -> Recording:
        """ECG in mV and acceleration in g. Each `visit` is another wearing, a little different.

        `noise` is in mV. The ECG is NaN within each (start_s, stop_s) of `lead_off`.
        """
        beats = self.beat_times(seconds, heart_rate=heart_rate, activity=activity, visit=visit)
        times = np.arange(round(seconds * rate)) / rate
        ecg, vibration = self._heart(beats, len(times), rate, visit)
        breath = np.sin(self._breath_phase(times, visit))
        ecg *= 1 + 0.04 * breath
        ecg += 0.04 * breath + noise * self._random(3, visit).standard_normal(len(times))

        acceleration = 0.001 * self._random(4, visit).standard_normal((len(times), 3))
        upright = np.array([self._tilt[0], 1, self._tilt[1]])
        acceleration += upright / np.linalg.norm(upright)
        acceleration[:, 2] += vibration + 0.004 * breath

        _, steps_hz, bounce_g, artefact_mv = _ACTIVITIES[activity]
        if steps_hz:
            step = 2 * np.pi * steps_hz * times + 0.8 * self._drift(times, 0.3, 5, visit)
            bounce = np.sin(step) + 0.35 * np.sin(2 * step + 1) + 0.15 * np.sin(3 * step)
            sway = np.column_stack([0.3 * np.sin(step / 2), bounce, 0.4 * np.sin(step + 0.8)])
            acceleration += bounce_g * sway
            rubbing = 0.6 * self._drift(times, 5, 6, visit) + 0.15 * self._drift(
                times, 60, 7, visit
            )
            ecg += artefact_mv * (0.7 * bounce + rubbing)

        for start_s, stop_s in lead_off:
            ecg[(times >= start_s) & (times < stop_s)] = np.nan
        return Recording(ecg, float(rate), acceleration, f"synthetic person {self.seed}")

    def beat_times(
        self,
        seconds: float,
        *,
        heart_rate: float | None = None,
        activity: str = "still",
        visit: int = 0,
    ) -> Signal:
        """The R times, in seconds, of what `record` returns for the same arguments."""
        if activity not in _ACTIVITIES:
            raise BeatprintError(f"no activity '{activity}'; choose {', '.join(_ACTIVITIES)}")
        random = self._random(1, visit)
        usual = self.resting_heart_rate + _ACTIVITIES[activity][0] + random.uniform(-4, 4)
        if heart_rate is not None and not 20 <= heart_rate <= 300:
            raise BeatprintError(f"a heart cannot beat {heart_rate:g} a minute; choose 20 to 300")
        mean_rr = 60 / (heart_rate or usual)
        depth = self._variability * min(1, mean_rr / 0.85) ** 2  # a fast heart is a steady one
        steady = mean_rr * np.arange(math.ceil(1.1 * seconds / mean_rr) + 2)
        start, mayer_phase = random.uniform(0.35, 0.35 + 0.5 * mean_rr), random.uniform(0, 7)
        sway = np.sin(self._breath_phase(steady, visit))
        sway += 0.7 * np.sin(2 * np.pi * 0.1 * steady + mayer_phase)
        sway += 0.4 * random.standard_normal(len(steady))
        beats = start + np.concatenate([[0], np.cumsum(mean_rr * (1 + depth * sway))])
        return beats[beats < seconds]

    def _heart(self, beats: Signal, count: int, rate: float, visit: int) -> tuple[Signal, Signal]:
        """The clean ECG, and the chest's vibration as the valves open and close."""
        random = self._random(2, visit)
        waves = self._waves.copy()
        waves[:, _HEIGHT] *= random.uniform(0.85, 1.15) * random.normal(1, 0.03, len(waves))
        waves[[_P, _P_LATE], _CENTRE] += random.normal(0, 0.0015)
        waves[[_ST, _T, _U], _CENTRE] += random.normal(0, 0.002)
        # Repolarisation follows the heart rate of the last several beats, not of one.
        earlier = np.maximum(np.arange(len(beats)) - 8, 0)
        later = np.minimum(earlier + 8, len(beats) - 1)
        rr = np.ones(len(beats))
        np.divide(beats[later] - beats[earlier], later - earlier, out=rr, where=later > earlier)

        lead_in, span = round(_BEFORE_S * rate), np.arange(round((_BEFORE_S + _AFTER_S) * rate))
        ecg, vibration = np.zeros((2, count + len(span) + 1))
        for first in range(0, len(beats), _BEATS_AT_ONCE):
            part = slice(first, first + _BEATS_AT_ONCE)
            places = np.rint(beats[part] * rate).astype(int)[:, None] + span
            since_r = (places - lead_in) / rate - beats[part, None]
            qt_stretch = rr[part, None] ** 0.45
            shape = np.zeros_like(since_r)
            for wave, (height, centre, rise, fall) in enumerate(waves):
                if wave >= _ST:
                    offset = since_r / qt_stretch - centre
                else:
                    offset = since_r - centre * (rr[part, None] ** 0.2 if wave < _Q else 1)
                shape += height * _bell(offset / np.where(offset < 0, rise, fall))
            np.add.at(ecg, places, shape)
            valves = (0.06, (waves[_T, _CENTRE] + 0.07) * qt_stretch)
            for at, hz, size_g in zip(valves, self._vibration_hz, (0.012, 0.006), strict=True):
                ring = np.sin(2 * np.pi * hz * (since_r - at))
                np.add.at(vibration, places, size_g * _bell((since_r - at) / 0.025) * ring)
        return ecg[lead_in : lead_in + count], vibration[lead_in : lead_in + count]

    def _breath_phase(self, times: Signal, visit: int) -> Signal:
        return 2 * np.pi * self._breaths_hz * times + 0.5 * np.sin(0.19 * times) + 2.4 * visit

    def _drift(self, times: Signal, knots_hz: float, stream: int, visit: int) -> Signal:
        """Noise of about unit size, with little above half of `knots_hz`."""
        count = int(times.max(initial=0) * knots_hz) + 2
        knots = self._random(stream, visit).standard_normal(count)
        return np.interp(times * knots_hz, np.arange(count), knots)

    def _random(self, stream: int, visit: int = 0) -> np.random.Generator:
        return np.random.default_rng([self.seed % 2**64, stream, visit % 2**64])


def _bell(distance: Signal) -> Signal:
    return np.exp(-0.5 * np.minimum(distance * distance, 100))
