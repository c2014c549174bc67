"""Beats as points in a population's space, and the templates made from them."""

from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from beatcore import evidence, features, model
from beatprint.models.population import Integers, Space
from beatprint.running import jit

Floats = NDArray[np.floating]

_NEAREST_PEOPLE = 20
_CROWD_SHARE = 0.6
_RARITY_SHARE = 0.3


@dataclass(frozen=True, eq=False)
class Points:
    """Beats in Q4, and the weight that the chain gives each."""

    q4: Integers
    weights: Integers

    def mean_q4(self) -> Floats:
        return self.weights @ self.q4 / self.weights.sum()

    def noise(self) -> float:
        """The variance left in the mean, as a share of a typical beat's."""
        return evidence.TYPICAL_WEIGHT / float(self.weights.sum())

    def __getitem__(self, chosen: Any) -> "Points":
        return Points(self.q4[chosen], self.weights[chosen])


def to_points(space: Space, rows: NDArray[np.integer], *, compiled: bool) -> Points:
    """Project and weigh consecutive beats with the device's own code."""
    native = jit.load("native", compiled=compiled)

    def buffer(values: NDArray[np.integer]) -> Any:
        return np.ascontiguousarray(values, np.int32) if compiled else values.tolist()

    size = space.dimensions
    table = np.zeros((model.FIRST_TEMPLATE_ROW, size), int)
    table[model.SCALE_ROW], table[model.BEAT_VARIANCE_ROW] = space.scales, space.beat_variance_q6
    weights = native.octets((space.weights + 128).astype("u1").tobytes())
    means, rows_of_table = buffer(space.feature_means + features.ZERO), buffer(table.reshape(-1))
    projector = jit.load("space", compiled=compiled).Projector(means, weights, rows_of_table, size)
    stand_in = SimpleNamespace(table=rows_of_table, dimensions=size)
    scales = jit.load("evidence", compiled=compiled).Scales(stand_in)
    points = Points(np.zeros((len(rows), size), int), np.zeros(len(rows), int))
    for index, row in enumerate(rows):
        point = projector.project(buffer(row))
        points.q4[index], points.weights[index] = point, scales.weigh(point)
    points.q4[:] -= model.POINT_ZERO
    return points


def wearer_variance_q6(space: Space, enrolment_noise: float) -> Integers:
    """A probe and the template each come from a visit, and the template keeps a little noise."""
    variance = 2 * 64 + space.beat_variance_q6 * min(enrolment_noise, 0.25)
    return np.rint(variance).astype(np.int64)


def closeness(
    space: Space, template_q4: Floats, variance_q6: Integers, means_q4: Floats, noise: Floats
) -> Floats:
    """`Evidence.closeness` for many means at once, in floats: for fitting, never for judging."""
    blur = space.beat_variance_q6 * noise[:, None]
    to_wearer = np.sum((means_q4 - template_q4) ** 2 / (variance_q6 + blur), axis=1) / 4
    to_everyone = np.sum(means_q4**2 / (space.population_variance_q6 + blur), axis=1) / 4
    return 256 * np.log2((evidence.FREEDOM + to_everyone) / (evidence.FREEDOM + to_wearer))


def cohort_offset(space: Space, template_q4: Floats, variance_q6: Integers) -> int:
    """A heart that many resemble must be matched more closely than a rare one.

    But a heart far from everyone is often just an unusual lead or front end, which strangers
    who pick the device up will share. So rarity earns less than it seems to.
    """
    cohort = space.cohort_q4.astype(float)
    scores = np.sort(closeness(space, template_q4, variance_q6, cohort, np.zeros(len(cohort))))
    nearest = max(1, min(_NEAREST_PEOPLE, len(cohort) // 10))
    far = np.sum(template_q4**2 / space.population_variance_q6) / 4
    rarity = 256 * np.log2((evidence.FREEDOM + far) / (evidence.FREEDOM + space.dimensions))
    return round(_CROWD_SHARE * float(scores[-nearest:].mean()) + _RARITY_SHARE * rarity)
