"""Copies of recordings as other front ends would have made them, for the projection to ignore."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy import signal

from beatprint.models.points import Floats
from beatprint.recordings.recording import Recording
from beatprint.running.framed import FramedRecording


@dataclass(frozen=True)
class Spoiler:
    """`weight` is how much its effect counts beside a person's own variation between visits."""

    weight: float
    change: Callable[[Floats, float], Floats] = lambda ecg, _: ecg
    rate_hz: int | None = None

    def apply(self, recording: Recording) -> FramedRecording:
        known = np.isfinite(recording.ecg)
        ecg = np.where(known, recording.ecg - np.median(recording.ecg[known]), 0)
        spoiled = np.where(known, self.change(ecg, recording.rate), np.nan)
        return FramedRecording(replace(recording, ecg=spoiled), self.rate_hz, compiled=True)


def high_pass(order: int, corner_hz: float) -> Callable[[Floats, float], Floats]:
    def change(ecg: Floats, rate: float) -> Floats:
        sections = signal.butter(order, corner_hz, "highpass", fs=rate, output="sos")
        return signal.sosfilt(sections, ecg - ecg[0])

    return change


def _wander(ecg: Floats, rate: float) -> Floats:
    """Breathing and sway, twice as tall as a QRS is in frames."""
    turns = 2 * np.pi * np.arange(len(ecg)) / rate
    return ecg + 4000 * np.sin(0.33 * turns) + 2000 * np.sin(0.11 * turns)


SPOILERS = (
    Spoiler(0.2, _wander),
    Spoiler(0.1, high_pass(2, 0.5)),
    Spoiler(0.1, high_pass(1, 1.3)),
    Spoiler(0.03, rate_hz=100),
)
