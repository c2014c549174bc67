"""The projection: linear discriminants of people against their own variation between visits."""

from collections.abc import Sequence

import numpy as np
from scipy import linalg

from beatcore import features
from beatprint.points import Floats
from beatprint.population import Integers, Space
from beatprint.training.hearts import Heart

DIMENSIONS = 32
RIDGE = 0.03
_FULL_WEIGHT_STRETCHES = 3  # someone recorded twenty times is still one person
_REWEIGHTINGS = 2


def fit_space(hearts: Sequence[Heart]) -> Space:
    centres = np.array([np.mean([s.mean for s in heart.stretches], axis=0) for heart in hearts])
    weights = np.array([heart.weight for heart in hearts])
    origin = np.rint(np.average(centres, axis=0, weights=weights))
    deviations, deviation_weights = _deviations(hearts, centres)

    # Heart rate says little about a person, so what follows from it is taken out first.
    rr = deviations[:, features.RR_AT]
    slopes = (deviation_weights * rr) @ deviations / (deviation_weights @ rr**2 + 1)
    without_rr = np.eye(features.COUNT)
    without_rr[features.RR_AT] -= slopes
    between = _scatter((centres - origin) @ without_rr, weights)
    within = _robust_scatter(deviations @ without_rr, deviation_weights)

    # A cohort of n people spans only n - 1 dimensions; the rest are given the mean of those.
    between += within * np.trace(np.linalg.solve(within, between)) / len(hearts) / features.COUNT
    variances, directions = linalg.eigh(between, within)
    projection = (without_rr @ directions[:, ::-1][:, :DIMENSIONS]).T
    integer_weights, scales = _quantise(projection)
    to_q4 = (integer_weights * scales[:, None]).T / (1 << 18)
    return Space(
        origin.astype(np.int64),
        integer_weights,
        scales,
        _q6(variances[::-1][:DIMENSIONS] + 1),
        _q6(_beat_variance(hearts, to_q4 / 16)),
        np.clip(np.rint((centres - origin) @ to_q4), -2047, 2047).astype(np.int64),
    )


def _deviations(hearts: Sequence[Heart], centres: Floats) -> tuple[Floats, Floats]:
    deviations, weights = [], []
    for heart, centre in zip(hearts, centres, strict=True):
        count = len(heart.stretches)
        if count > 1:
            deviations += [stretch.mean - centre for stretch in heart.stretches]
            weights += [heart.weight * min(1, _FULL_WEIGHT_STRETCHES / count)] * count
    return np.array(deviations), np.array(weights)


def _scatter(rows: Floats, weights: Floats) -> Floats:
    return (rows.T * weights) @ rows / weights.sum()


def _with_ridge(scatter: Floats, count: int) -> Floats:
    ridge = RIDGE * (1 + features.COUNT / count)
    return scatter + (ridge * np.trace(scatter) / len(scatter) + 1e-3) * np.eye(len(scatter))


def _robust_scatter(rows: Floats, weights: Floats) -> Floats:
    """After Tyler: a few visits differ hugely, and must not hide how most do."""
    scatter = _scatter(rows, weights)
    size = np.trace(scatter)
    for _ in range(_REWEIGHTINGS):
        far = np.sum(np.linalg.solve(_with_ridge(scatter, len(rows)), rows.T) * rows.T, axis=0)
        scatter = _scatter(rows, weights / (far + 0.3 * np.median(far) + 1e-9))
        scatter *= size / (np.trace(scatter) + 1e-9)
    return _with_ridge(scatter, len(rows))


def _quantise(projection: Floats) -> tuple[Integers, Integers]:
    """Signed bytes and a scale for each row, such that Q4 = sum * scale / 2**18."""
    peaks = projection[np.arange(len(projection)), np.abs(projection).argmax(axis=1)]
    scales = np.clip(np.ceil(np.abs(peaks) * (1 << 22) / 127), 1, 4095)
    steps = np.sign(peaks) * np.maximum(scales / (1 << 22), np.abs(peaks) / 127)
    return np.rint(projection / steps[:, None]).astype(np.int64), scales.astype(np.int64)


def _beat_variance(hearts: Sequence[Heart], projection: Floats) -> Floats:
    """From one beat to the next, in a typical recording."""
    steps = [np.diff(s.rows, axis=0) @ projection for heart in hearts for s in heart.stretches]
    return np.median([np.mean(step**2, axis=0) / 2 for step in steps], axis=0)


def _q6(variances: Floats) -> Integers:
    return np.clip(np.rint(64 * variances), 16, 16383).astype(np.int64)
