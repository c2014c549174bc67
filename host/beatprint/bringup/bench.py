"""Measures the firmware at work on a board."""

import time
from dataclasses import dataclass

from beatprint.board import Board, Status
from beatprint.errors import BeatprintError


@dataclass(frozen=True)
class Measurement:
    """load: the share of time spent in the main loop and in the sampler's timer callbacks.

    jitter: how late the ECG was sampled; zero for a chip with its own clock.
    verifying: whether there was a model and a heart, without which the load is too low.
    """

    board: str
    seconds: float
    load: float
    longest_step_us: int
    jitter_mean_us: int
    jitter_worst_us: int
    gaps: int
    lost_frames: int
    free_heap: int
    verifying: bool


def measure(board: Board, seconds: float) -> Measurement:
    """The line is silent meanwhile, as it is when the board is worn."""
    before = board.status(reset_load=True)
    if before.busy_us is None:
        raise BeatprintError(
            f"the board on {board.port} is paired, and this computer lacks its key; copy the key"
            " from the computer that paired it"
        )
    time.sleep(seconds)
    after = board.status()
    if after.sampler["lost_frames"] < before.sampler["lost_frames"] or _age(after) < _age(before):
        raise BeatprintError(f"the board on {board.port} restarted; check its power and try again")
    return compare(before, after)


def compare(before: Status, after: Status) -> Measurement:
    busy_us, idle_us, sampler = after.busy_us or 0, after.idle_us or 0, after.sampler
    # Callbacks that ran while the loop slept were counted as sleep.
    busy_asleep_us = idle_us * sampler["callback_us"] * after.rate_hz / 1e6
    return Measurement(
        board=after.board_name,
        seconds=round(_age(after) - _age(before), 3),
        load=round((busy_us + busy_asleep_us) / max(1, busy_us + idle_us), 5),
        longest_step_us=after.longest_step_us or 0,
        jitter_mean_us=sampler["jitter_mean_us"],
        jitter_worst_us=sampler["jitter_worst_us"],
        gaps=sampler["gaps"] - before.sampler["gaps"],
        lost_frames=sampler["lost_frames"] - before.sampler["lost_frames"],
        free_heap=after.free_heap or 0,
        verifying=bool(after.model and after.heart_rate),
    )


def _age(status: Status) -> float:
    return status.uptime_s or 0.0
