"""Gives the chain's second half what its first half found, to try one recording on many models."""

import functools
from collections.abc import Iterator
from typing import Any

from beatprint import jit
from beatprint.beats import Beats
from beatprint.framed import FramedRecording


@functools.lru_cache(maxsize=512)
def _parsed(blob: bytes, compiled: bool) -> Any:
    return jit.load("model", compiled=compiled).Model(blob)


def new_judge(blob: bytes, recording: FramedRecording) -> Any:
    judge = jit.load("judge", compiled=recording.compiled).Judge
    return judge(_parsed(blob, recording.compiled), recording.rate_hz)


def beats_as_heard(blob: bytes, recording: FramedRecording) -> Beats:
    return recording.beats(_parsed(blob, recording.compiled).settings.lean)


def replay(judge: Any, beats: Beats) -> Iterator[int]:
    """Yields each usable beat's index, once it is judged."""
    rows = beats.features if jit.is_compiled(judge) else beats.features.tolist()
    for index, row in enumerate(rows):
        if index in beats.interruptions:
            judge.interrupt(beats.interruptions[index])
        judge.take(row, beats.activities[index], beats.rr_ms[index])
        yield index
