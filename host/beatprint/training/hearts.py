"""A cohort sorted for training: one heart for each person and lead, in stretches of beats."""

import zlib
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from beatcore import features
from beatprint.methods.interface import Example
from beatprint.running.framed import FramedRecording, Lean, lean_of
from beatprint.training.spoiling import SPOILERS

_FEWEST_BEATS = 4
_LONG_BEATS = 120  # a recording with more is cut into stretches, as so many wearings
_STRETCH_BEATS = 24
_MOST_STRETCHES = 3
_SPOILED_COPIES = 2
_SPOILED_S = 20

Moves = list[tuple[int, NDArray[np.floating]]]  # which spoiler, and how the mean moved

# Spoiling is most of training's work, and every fold would do it again.
_spoiled: WeakKeyDictionary[FramedRecording, dict[Lean, Moves]] = WeakKeyDictionary()


@dataclass(eq=False)
class Stretch:
    """Consecutive usable beats: their features as the chain gives them, and a robust mean."""

    visit: str
    rows: NDArray[np.int32]
    mean: NDArray[np.floating] = field(init=False)

    def __post_init__(self) -> None:
        values = self.rows - float(features.ZERO)
        shape = values[:, : features.SHAPE_COUNT]
        spread = np.mean((shape - np.median(shape, axis=0)) ** 2, axis=1) + 1
        self.mean = np.average(values, axis=0, weights=1 / (spread + np.median(spread) / 2))


@dataclass(eq=False)
class Heart:
    """`setup` tells front ends and leads apart: only strangers on the same one are a fair test."""

    person: str
    setup: tuple[int, str]
    stretches: list[Stretch]
    spoiled: Moves
    weight: float = 1.0

    def centre(self) -> NDArray[np.floating]:
        return np.mean([stretch.mean for stretch in self.stretches], axis=0)


def gather_hearts(examples: Sequence[Example]) -> list[Heart]:
    groups: dict[tuple[str, str], list[Example]] = {}
    for example in examples:
        groups.setdefault((example.person, example.channel), []).append(example)
    hearts: list[Heart] = []
    for (person, channel), own in sorted(groups.items()):
        lean = lean_of([example.features for example in own])
        stretches = [
            Stretch(example.visit, rows)
            for example in own
            for rows in _stretches(example.features.beats(lean).features)
        ]
        if stretches:
            first = own[0].features
            known = _spoiled.setdefault(first, {})
            if lean not in known:
                known[lean] = _spoil(first, lean, zlib.crc32(f"{person} {channel}".encode()))
            hearts.append(Heart(person, (first.source_rate, channel), stretches, known[lean]))
    return share_weight(hearts)


def share_weight(hearts: list[Heart]) -> list[Heart]:
    """Someone with several leads is still one person."""
    leads = Counter(heart.person for heart in hearts)
    for heart in hearts:
        heart.weight = 1 / leads[heart.person]
    return hearts


def _spoil(recording: FramedRecording, lean: Lean, lot: int) -> Moves:
    spoilers = [(lot + n) % len(SPOILERS) for n in range(_SPOILED_COPIES)]
    if len(recording.beats(lean).features) < _FEWEST_BEATS:
        return []
    opening = recording.opening(_SPOILED_S)
    clean = FramedRecording(opening, compiled=True).beats(lean).features
    copies = [(n, SPOILERS[n].apply(opening).beats(lean).features) for n in spoilers]
    return [
        (n, Stretch("", rows).mean - Stretch("", clean).mean)
        for n, rows in copies
        if min(len(rows), len(clean)) >= _FEWEST_BEATS
    ]


def _stretches(rows: NDArray[np.int32]) -> list[NDArray[np.int32]]:
    if len(rows) <= _LONG_BEATS:
        return [rows] if len(rows) >= _FEWEST_BEATS else []
    starts = np.linspace(0, len(rows) - _STRETCH_BEATS, _MOST_STRETCHES).astype(int)
    return [rows[start : start + _STRETCH_BEATS] for start in starts]
