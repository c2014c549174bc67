"""The log-likelihood ratio, wearer against stranger, of a mean of beats.

Beats of one wearing share an offset (electrodes, posture, the day), so adding up a ratio for
each would count that offset again and again. The mean is scored instead, with variance
`visit + beat / n`, and the evidence levels off. Both hypotheses are Student's t, as some people
differ from visit to visit far more than most do.
"""

from . import events
from .integers import log2_q8
from .model import (
    BEAT_VARIANCE_ROW,
    FIRST_TEMPLATE_ROW,
    POINT_ZERO,
    POPULATION_VARIANCE_ROW,
    SLOW_SHIFT_ROW,
    SLOWEST_SHIFT_ROW,
    WEARER_VARIANCE_ROW,
    Model,
)
from .native import const, halves
from .space import Mean, copy, distance_q8, subtract

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .native import ptr16

RESTING_HEART_RATE = const(100)
FREEDOM = const(16)  # of Student's t
TYPICAL_WEIGHT = const(1024)
_NEIGHBOURS = const(3)
_QUIETEST_Q8 = const(64)  # noise is 256 for a typical beat
_NOISIEST_Q8 = const(0x3FFF)
_FIRST_BEAT_Q8 = const(1024)
_SLOWEST_HZ = const(112)
_SLOW_HZ = const(160)


class Scales:
    """Weighs each beat by how closely it repeats one of the last few."""

    def __init__(self, model: Model) -> None:
        self._table, self._dimensions = model.table, model.dimensions
        self._recent = halves(_NEIGHBOURS * model.dimensions)
        self._known = self._next = 0

    def clear(self) -> None:
        self._known = self._next = 0

    def weigh(self, point: "ptr16") -> int:
        """From 16 to 4096."""
        size = self._dimensions
        noise_q8 = _NOISIEST_Q8 if self._known else _FIRST_BEAT_Q8
        for row in range(self._known):
            far = distance_q8(
                point, self._recent, row * size, self._table, BEAT_VARIANCE_ROW, 0, size
            )
            noise_q8 = min(noise_q8, _QUIETEST_Q8 + far // (2 * size))
        copy(self._recent, self._next * size, point, size)
        self._next = (self._next + 1) % _NEIGHBOURS
        self._known = min(self._known + 1, _NEIGHBOURS)
        return (TYPICAL_WEIGHT << 8) // noise_q8


def noise_q8(mean: Mean) -> int:
    """The variance left in a mean, as a share of a typical beat's."""
    return (TYPICAL_WEIGHT << 8) // mean.weight


class Evidence:
    def __init__(self, model: Model, rate_hz: int) -> None:
        self._model = model
        self.nearest_template = 0
        self._everyone = halves(model.dimensions)  # the population's mean
        for index in range(model.dimensions):
            self._everyone[index] = POINT_ZERO
        self._shift_row = self._rate_offset = 0
        if rate_hz < _SLOW_HZ:
            self._shift_row = SLOWEST_SHIFT_ROW if rate_hz < _SLOWEST_HZ else SLOW_SHIFT_ROW
            self._rate_offset = model.settings.slow_rate_offsets[
                self._shift_row - SLOWEST_SHIFT_ROW
            ]
        self.allow_for_rate(self._everyone)  # or the shift would make every heart look rare
        self._enrolled = 0  # a bit for each activity
        self._fastest = RESTING_HEART_RATE
        for activity, heart_rate, _ in model.templates:
            self._enrolled |= 1 << (activity or events.STILL)
            self._fastest = max(self._fastest, 5 * heart_rate // 4)

    def allow_for_rate(self, point: "ptr16") -> None:
        """Slow sampling dulls the QRS, by an amount that enrolment measured for this wearer."""
        if self._shift_row:
            size = self._model.dimensions
            subtract(point, point, self._model.table, self._shift_row * size, size)

    def is_familiar(self, activity: int, rr_ms: int) -> bool:
        """Was the wearer enrolled like this? A racing heart shows effort that no sensor saw."""
        return self.knows(activity) and rr_ms * self._fastest >= 60000

    def knows(self, activity: int) -> bool:
        return activity == events.ACTIVITY_UNKNOWN or bool(self._enrolled >> activity & 1)

    def closeness(self, point: "ptr16", noise: int, activity: int) -> int:
        """How much nearer to the wearer than to everyone: log2 of a ratio of distances, in Q8."""
        model = self._model
        any_template = activity == events.ACTIVITY_UNKNOWN or not self.knows(activity)
        nearest = 1 << 20
        for index in range(len(model.templates)):
            enrolled_activity, _, offset = model.templates[index]
            if any_template or (enrolled_activity or events.STILL) == activity:
                far = self._log_distance(point, index, noise) + offset
                if far < nearest:
                    nearest, self.nearest_template = far, index
        far = distance_q8(
            point, self._everyone, 0, model.table, POPULATION_VARIANCE_ROW, noise, model.dimensions
        )
        return log2_q8((FREEDOM << 8) + far) - nearest - self._rate_offset

    def ratio(self, point: "ptr16", noise: int, activity: int) -> int:
        """In 1/256 nat."""
        model = self._model
        settings = model.settings
        ratio = ((self.closeness(point, noise, activity) * settings.slope_q8) >> 8) + settings.bias
        if model.imposters:
            # Whoever is nearer to a known imposter than to the wearer stays under the bound.
            lead = self._lead_over_imposters(point, noise)
            ratio = min(ratio, ((lead * settings.slope_q8) >> 8) + (settings.accept_at >> 1))
        doubt_q8 = 256 + ((min(noise, _NOISIEST_Q8) * settings.fade_q8) >> 8)
        return (ratio << 8) // doubt_q8

    def _lead_over_imposters(self, point: "ptr16", noise: int) -> int:
        templates = len(self._model.templates)
        wearer = imposter = 1 << 20
        for index in range(templates + self._model.imposters):
            if index < templates:
                wearer = min(wearer, self._log_distance(point, index, noise))
            else:
                imposter = min(imposter, self._log_distance(point, index, noise))
        return imposter - wearer

    def _log_distance(self, point: "ptr16", index: int, noise: int) -> int:
        table, size = self._model.table, self._model.dimensions
        at = (FIRST_TEMPLATE_ROW + index) * size
        far = distance_q8(point, table, at, table, WEARER_VARIANCE_ROW, noise, size)
        return log2_q8((FREEDOM << 8) + far)
