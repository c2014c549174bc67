"""Writes the blob that `beatcore.model` reads."""

import struct
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from beatcore import features, model, settings
from beatprint.models.population import Integers, Space


@dataclass(frozen=True, eq=False)
class Template:
    point_q4: NDArray[np.floating]
    activity: int
    heart_rate: int
    offset: int


def pack_model(
    space: Space,
    setting_values: Sequence[int],
    templates: Sequence[Template],
    wearer_variance_q6: Integers,
    rate_shifts_q4: Sequence[NDArray[np.floating]],
    imposters_q4: Sequence[NDArray[np.floating]] = (),
    vibration: bytes = b"",
) -> bytes:
    points = np.rint([*rate_shifts_q4, *(t.point_q4 for t in templates), *imposters_q4])
    table = np.vstack(
        [
            space.scales,
            wearer_variance_q6,
            space.population_variance_q6,
            space.beat_variance_q6,
            points + model.POINT_ZERO,
        ]
    )
    body = b"".join(
        [
            struct.pack(settings.LAYOUT, *setting_values),
            *(struct.pack(model.TEMPLATE, t.activity, t.heart_rate, t.offset) for t in templates),
            (space.feature_means + features.ZERO).astype("<u2").tobytes(),
            table.astype("<u2").tobytes(),
            (space.weights + 128).astype("u1").tobytes(),
            vibration,
        ]
    )
    sizes = space.dimensions, len(templates), len(imposters_q4), features.COUNT, len(vibration)
    length = model.HEADER_SIZE + len(body) + 4
    data = struct.pack(model.HEADER, model.MAGIC, model.VERSION, length, *sizes) + body
    return data + model.checksum(data)
