"""The population model: how hearts differ, learned from many people. See docs/formats.md."""

import functools
import json
import os
import zlib
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from beatcore import model as blob
from beatprint.errors import BeatprintError
from beatprint.files import read_small_file, write_atomically

FORMAT = "beatprint population"
VERSION = 1
SHIPPED = Path(__file__).with_name("population.json")
_MAX_BYTES = 64 << 20

Integers = NDArray[np.int64]


@dataclass(frozen=True, eq=False)
class Space:
    """A projection of features, and what is known of people in it, in the blob's integer units."""

    feature_means: Integers
    weights: Integers  # (dimensions, features), signed bytes
    scales: Integers
    population_variance_q6: Integers
    beat_variance_q6: Integers
    cohort_q4: Integers  # (people, dimensions)

    @property
    def dimensions(self) -> int:
        return len(self.scales)


@dataclass(frozen=True, eq=False)
class Calibration:
    """From closeness to a log-likelihood ratio, and from asked error rates to bounds on it."""

    slope_q8: int
    fade_q8: int
    bias: int
    rates_per_100k: Integers
    accept_at: Integers
    reject_at: Integers


@dataclass(frozen=True, eq=False)
class Population:
    """What `train` makes and `enroll` starts from. Only `load` and `save` are public."""

    space: Space
    calibration: Calibration
    people: int
    credit: str = ""

    def save(self, path: str | os.PathLike[str]) -> None:
        content = {
            "people": self.people,
            "credit": self.credit,
            "space": _plain(self.space),
            "calibration": _plain(self.calibration),
        }
        document = {"format": FORMAT, "version": VERSION, "crc32": _checksum(content), **content}
        write_atomically(path, json.dumps(document, separators=(",", ":")).encode() + b"\n")

    @staticmethod
    def load(path: str | os.PathLike[str]) -> "Population":
        remedy = "make one with 'beatprint train'"
        try:
            document = json.loads(read_small_file(path, _MAX_BYTES))
            kind, version = document.pop("format"), document.pop("version")
            if kind == FORMAT and version > VERSION:
                raise BeatprintError(f"{path} is from a later version; upgrade Beatprint")
            if (kind, version) != (FORMAT, VERSION) or document.pop("crc32") != _checksum(document):
                raise ValueError
            return _build(document)
        except (ValueError, TypeError, KeyError, AttributeError, OverflowError, RecursionError):
            raise BeatprintError(f"{path} is damaged or no population model; {remedy}") from None


@functools.cache
def shipped_population() -> Population:
    return Population.load(SHIPPED)


def _plain(part: Space | Calibration) -> dict[str, Any]:
    return {field.name: np.asarray(getattr(part, field.name)).tolist() for field in fields(part)}


def _checksum(content: dict[str, Any]) -> int:
    return zlib.crc32(json.dumps(content, sort_keys=True).encode())


def _build(document: dict[str, Any]) -> Population:
    def take(part: str, name: str, shape: tuple[int, ...], low: int, high: int) -> Integers:
        values = np.array(document[part][name], np.int64)
        if values.shape != shape or not values.size or values.min() < low or values.max() > high:
            raise ValueError(name)
        return values

    size, people = len(document["space"]["scales"]), len(document["space"]["cohort_q4"])
    steps = len(document["calibration"]["rates_per_100k"])
    if size > blob.MAX_DIMENSIONS:
        raise ValueError("dimensions")
    space = Space(
        take("space", "feature_means", (blob.FEATURES,), -4095, 4095),
        take("space", "weights", (size, blob.FEATURES), -127, 127),
        take("space", "scales", (size,), 0, 4095),
        take("space", "population_variance_q6", (size,), 16, 16383),
        take("space", "beat_variance_q6", (size,), 16, 16383),
        take("space", "cohort_q4", (people, size), -2047, 2047),
    )
    calibration = Calibration(
        int(take("calibration", "slope_q8", (), 1, 8192)),
        int(take("calibration", "fade_q8", (), 0, 4096)),
        int(take("calibration", "bias", (), -8192, 8192)),
        take("calibration", "rates_per_100k", (steps,), 1, 100_000),
        take("calibration", "accept_at", (steps,), 1, 8192),
        take("calibration", "reject_at", (steps,), -8192, -1),
    )
    return Population(space, calibration, int(document["people"]), str(document["credit"]))
