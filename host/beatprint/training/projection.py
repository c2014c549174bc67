"""The projection: linear discriminants of people against their own variation between visits."""

import functools
from collections.abc import Sequence

import numpy as np
from scipy import linalg

from beatcore import features
from beatprint.models.points import Floats
from beatprint.models.population import Integers, Space
from beatprint.training.hearts import Heart
from beatprint.training.spoiling import SPOILERS

DIMENSIONS = 24
RIDGE = 0.03
_FULL_WEIGHT_STRETCHES = 3  # someone recorded twenty times is still one person
_REWEIGHTINGS = 2
_VISIT_PULL = 0.6  # towards its visit's mean: change between days matters more than within one


def fit_space(hearts: Sequence[Heart]) -> Space:
    centres = np.array([heart.centre() for heart in hearts])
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
    within += _spoiled_scatter(hearts, without_rr, within)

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
            for stretch in heart.stretches:
                visit = [other.mean for other in heart.stretches if other.visit == stretch.visit]
                own = stretch.mean + _VISIT_PULL * (np.mean(visit, axis=0) - stretch.mean)
                deviations.append(own - centre)
            weights += [heart.weight * min(1, _FULL_WEIGHT_STRETCHES / count)] * count
    return np.array(deviations), np.array(weights)


def _scatter(rows: Floats, weights: Floats) -> Floats:
    return (rows.T * weights) @ rows / weights.sum()


@functools.cache
def _ridge_shape() -> Floats:
    """Trust the QRS most and the T wave least, and no detail as fine as a single point."""
    qrs = slice(features.QRS_AT, features.T_AT)
    distrust = np.full(features.COUNT, 4.0)
    distrust[qrs], distrust[features.T_AT : features.SHAPE_COUNT] = 1, 10
    curvature = np.diff(np.eye(features.COUNT)[qrs], 2, axis=0)
    return np.diag(distrust) + 0.4 * curvature.T @ curvature


def _spoiled_scatter(hearts: Sequence[Heart], without_rr: Floats, within: Floats) -> Floats:
    total = np.zeros_like(within)
    for index, spoiler in enumerate(SPOILERS):
        moves = [move for heart in hearts for which, move in heart.spoiled if which == index]
        if moves:
            rows = np.array(moves) @ without_rr
            far = _distances(rows, within) + 1e-9
            weights = np.minimum(1, 3 * np.median(far) / far)
            total += spoiler.weight * weights.mean() * _scatter(rows, weights)
    return total


def _distances(rows: Floats, scatter: Floats) -> Floats:
    return np.sum(np.linalg.solve(scatter, rows.T) * rows.T, axis=0)


def _with_ridge(scatter: Floats, count: int) -> Floats:
    ridge = RIDGE * (1 + features.COUNT / count)
    return scatter + (ridge * np.trace(scatter) / len(scatter) + 1e-3) * _ridge_shape()


def _robust_scatter(rows: Floats, weights: Floats) -> Floats:
    """After Tyler: a few visits differ hugely, and must not hide how most do."""
    scatter = _scatter(rows, weights)
    size = np.trace(scatter)
    for _ in range(_REWEIGHTINGS):
        far = _distances(rows, _with_ridge(scatter, len(rows)))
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
    runs = [s.rows for heart in hearts for s in heart.stretches if len(s.rows) > 1]
    steps = [np.diff(rows, axis=0) @ projection for rows in runs]
    return np.median([np.mean(step**2, axis=0) / 2 for step in steps], axis=0)


def _q6(variances: Floats) -> Integers:
    return np.clip(np.rint(64 * variances), 16, 16383).astype(np.int64)
