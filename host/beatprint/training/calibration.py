"""Calibration, on people whom the projection has not seen: folds inside the training set."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import optimize

from beatcore import evidence, features, judge
from beatprint.models.points import (
    Floats,
    Points,
    closeness,
    cohort_offset,
    to_points,
    wearer_variance_q6,
)
from beatprint.models.population import Calibration, Integers, Space
from beatprint.training.hearts import Heart, Stretch
from beatprint.training.projection import fit_space

RATES_PER_100K = np.array([10, 30, 100, 300, 1000, 3000, 10_000, 30_000])

_FOLDS = 4
_DEALS = 3
_LONGEST_BEATS = 32
_MOST_PROBES = 6
_OWN_SETUP_PEOPLE = 30  # smaller setups are pooled, or their tails would be guesses
_FEWEST_IN_TAIL = 4 * _DEALS
# Other people on another front end will not match these exactly, so aim under the asked rate.
_FALSE_ACCEPT_MARGIN = 0.6
# Cohorts are mostly recorded at rest, so they cannot show that a very noisy mean fits anybody.
_LEAST_FADE = 0.3
_ENOUGH_PEOPLE = 80


@dataclass(frozen=True, eq=False)
class Attempts:
    """For each attempt, a row of the closeness and noise after each beat; NaN past its end."""

    closeness: Floats
    noise: Floats
    genuine: np.ndarray
    rejectable: np.ndarray  # the chain rejects no heart that races as it never did at enrolment
    setup: np.ndarray


def calibrate(hearts: Sequence[Heart]) -> Calibration:
    attempts = _held_out_attempts(hearts)
    slope, fade, bias = _fit_ratio(attempts)
    ratios = (slope * attempts.closeness + bias) / (1 + fade * attempts.noise)
    beats = np.arange(judge.FEWEST_BEATS, _LONGEST_BEATS + 1)
    early = judge.EARLY_PENALTY * np.maximum(0, judge.EARLY_BEATS - beats)
    peaks, troughs = np.nanmax(ratios - early, axis=1), np.nanmin(ratios, axis=1)
    rates = RATES_PER_100K / 100_000
    accept_at = np.max(
        [
            _bounds(
                peaks[~attempts.genuine & (attempts.setup == setup)], _FALSE_ACCEPT_MARGIN * rates
            )
            for setup in np.unique(attempts.setup[~attempts.genuine])
        ],
        axis=0,
    )
    # A small cohort holds few look-alikes, so it pays a nat for each factor of e that it is short.
    accept_at += 256 * max(0, np.log(_ENOUGH_PEOPLE / len(_seen_again(hearts))))
    reject_at = -_bounds(-troughs[attempts.genuine & attempts.rejectable], rates)
    # A few people come back unlike themselves. No bound saves them, and trying would spare every
    # stranger too, so this one goes no further out than Wald's.
    reject_at = np.maximum(reject_at, 256 * np.log(rates))
    return Calibration(
        round(256 * slope),
        round(256 * fade),
        round(bias),
        RATES_PER_100K,
        _within(accept_at),
        -_within(-reject_at),
    )


def _within(bounds: Floats) -> Integers:
    return np.clip(np.rint(bounds), 64, 8192).astype(np.int64)


def _bounds(peaks: Floats, rates: Floats) -> Floats:
    """What `rates` of the peaks pass. Past the data, as Wald's bounds go: a nat a factor of e."""
    peaks = peaks if len(peaks) else np.zeros(1)
    supported = np.maximum(rates, min(0.5, _FEWEST_IN_TAIL / len(peaks)))
    return np.quantile(peaks, 1 - supported) + 256 * np.log(supported / rates)


def _fit_ratio(attempts: Attempts) -> tuple[float, float, float]:
    """Logistic regression with wearers and strangers weighted alike, so its logit is the ratio."""
    rows, columns = np.nonzero(np.isfinite(attempts.closeness[:, ::3]))
    score, noise = attempts.closeness[rows, 3 * columns] / 256, attempts.noise[rows, 3 * columns]
    genuine = attempts.genuine[rows]
    sign = np.where(genuine, 1, -1)
    weights = np.where(genuine, 1 / genuine.sum(), 1 / (~genuine).sum())
    # Keeps the slope finite where a small cohort happens to separate perfectly.
    prior = 0.05 / attempts.genuine.sum()

    def loss(values: Floats) -> float:
        slope, fade, bias = values
        ratio = (slope * score + bias) / (1 + fade * noise)
        return weights @ np.logaddexp(0, -sign * ratio) + prior * slope**2

    limits = [(0.5, 30), (_LEAST_FADE, 15), (-30, 30)]
    slope, fade, bias = optimize.minimize(loss, [4.0, 0.5, 0.0], bounds=limits).x
    return slope, fade, 256 * bias


def _held_out_attempts(hearts: Sequence[Heart]) -> Attempts:
    sizes = Counter(heart.setup for heart in hearts)
    setups = {s: n for n, (s, size) in enumerate(sizes.items(), 1) if size >= _OWN_SETUP_PEOPLE}
    parts: list[tuple[np.ndarray, ...]] = []
    for held_out in _folds({heart.person for heart in hearts}, _seen_again(hearts)):
        space = fit_space([heart for heart in hearts if heart.person not in held_out])
        tested = [h for h in hearts if h.person in held_out and len(h.stretches) > 1]
        groups = [[h for h in tested if h.setup == setup] for setup in sizes]
        if all(len(group) < 2 for group in groups):
            groups = [tested]
        for group in filter(None, groups):
            parts += _attempts_among(space, group, setups.get(group[0].setup, 0))
    return Attempts(*(np.concatenate(column) for column in zip(*parts, strict=True)))


def _seen_again(hearts: Sequence[Heart]) -> set[str]:
    return {heart.person for heart in hearts if len(heart.stretches) > 1}


def _folds(people: set[str], repeated: set[str]) -> Iterator[set[str]]:
    """Strangers meet only within a fold, so dealing again shows more pairs of look-alikes."""
    folds = min(_FOLDS, len(repeated) // 2)
    for deal in range(_DEALS):
        random = np.random.default_rng(deal)
        order = [
            *random.permutation(sorted(repeated)),
            *random.permutation(sorted(people - repeated)),
        ]
        yield from (set(order[fold::folds]) for fold in range(folds))


def _attempts_among(
    space: Space, hearts: Sequence[Heart], setup: int
) -> Iterator[tuple[np.ndarray, ...]]:
    roles = [_roles(heart) for heart in hearts]
    owners = np.array([n for n, (_, probes) in enumerate(roles) for _ in probes])
    heart_rates = np.array([_heart_rate(probe) for _, probes in roles for probe in probes])
    running = [_running_means(_points(space, probe)) for _, probes in roles for probe in probes]
    means, noise = (np.array(column) for column in zip(*running, strict=True))
    for wearer, (enrolment, _) in enumerate(roles):
        points = [_points(space, stretch) for stretch in enrolment]
        template = np.mean([part.mean_q4() for part in points], axis=0)
        variance = wearer_variance_q6(space, np.mean([p.noise() for p in points]) / len(points))
        scores = closeness(space, template, variance, np.concatenate(means), noise.reshape(-1))
        scores = scores.reshape(noise.shape) - cohort_offset(space, template, variance)
        fastest = max(evidence.RESTING_HEART_RATE, 1.25 * _heart_rate(enrolment[0]))
        yield scores, noise, owners == wearer, heart_rates <= fastest, np.full(len(owners), setup)


def _roles(heart: Heart) -> tuple[list[Stretch], list[Stretch]]:
    """Enrol from the first visit and probe with the others; with only one, split it."""
    first = heart.stretches[0].visit
    enrolment = [stretch for stretch in heart.stretches if stretch.visit == first]
    if len(enrolment) == len(heart.stretches):
        enrolment = enrolment[: len(enrolment) // 2]
    probes = [stretch for stretch in heart.stretches if stretch not in enrolment]
    return enrolment, probes[:: -(-len(probes) // _MOST_PROBES)]


def _heart_rate(stretch: Stretch) -> float:
    return 75 / 2 ** (stretch.mean[features.RR_AT] / 256)


def _points(space: Space, stretch: Stretch) -> Points:
    return to_points(space, stretch.rows[:_LONGEST_BEATS], compiled=True)


def _running_means(points: Points) -> tuple[Floats, Floats]:
    """The mean and its noise at each beat from the first on which a decision may fall."""
    count = len(points.weights)
    totals = np.cumsum(points.weights)
    means = np.full((_LONGEST_BEATS, points.q4.shape[1]), np.nan)
    noise = np.full(_LONGEST_BEATS, np.nan)
    means[:count] = np.cumsum(points.q4 * points.weights[:, None], axis=0) / totals[:, None]
    noise[:count] = evidence.TYPICAL_WEIGHT / totals
    return means[judge.FEWEST_BEATS - 1 :], noise[judge.FEWEST_BEATS - 1 :]
