"""A recording kept as frames, so that it can be heard again as each wearer's model would."""

from collections.abc import Sequence

import numpy as np

from beatcore import beat
from beatcore.settings import DEFAULTS, Settings
from beatprint.beats import Beats, run_front
from beatprint.framing import chain_rate, to_frames
from beatprint.recording import Recording

Lean = tuple[int, ...]
COMMON_LEAN: Lean = DEFAULTS[:3]


class FramedRecording:
    """A model changes the chain's first half only through polarity, so few runs serve them all."""

    def __init__(self, recording: Recording, rate_hz: int | None = None, *, compiled: bool) -> None:
        self.name = recording.name
        self.source_rate = round(recording.rate)
        self.rate_hz = rate_hz or chain_rate(recording)
        self.frames = to_frames(recording, self.rate_hz)
        self.compiled = compiled
        first = self._run(COMMON_LEAN)
        self.leans = np.array(first.leans, int).reshape(-1, 3) - beat.ZERO
        self._runs = {self._polarities(COMMON_LEAN): first}

    def beats(self, lean: Lean = COMMON_LEAN) -> Beats:
        key = self._polarities(lean)
        if key not in self._runs:
            self._runs[key] = self._run(lean)
        return self._runs[key]

    def _polarities(self, lean: Lean) -> bytes:
        return (self.leans @ lean >= 0).tobytes()

    def _run(self, lean: Lean) -> Beats:
        settings = Settings(lean + DEFAULTS[3:])
        return run_front([self.frames], self.rate_hz, settings, compiled=self.compiled)


def lean_of(recordings: Sequence[FramedRecording]) -> Lean:
    """The lean of one person's upright beats, whichever way round each recording was wired."""
    leans = np.concatenate([recording.leans for recording in recordings])
    if not leans.any():
        return COMMON_LEAN
    direction = np.linalg.eigh(leans.T @ leans)[1][:, -1]
    direction *= 256 if direction @ COMMON_LEAN >= 0 else -256
    return tuple(round(value) for value in direction)
