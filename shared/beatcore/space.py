"""The space in which hearts are compared: projection into it, and means and distances in it.

Its unit is the spread of one person between visits. A point's coordinates are in Q4, within
+-2047, stored with _POINT_ZERO added. Variances are in Q6.
"""

from .native import const, halves, micropython, ptr8, ptr16, ptr32, words

_FEATURES = const(88)
_POINT_ZERO = const(2048)
_BEAT_VARIANCE_ROW = const(3)
_FARTHEST_Q4 = const(1023)


class Projector:
    def __init__(self, means: "ptr16", weights: "ptr8", scales: "ptr16", dimensions: int) -> None:
        self.point = halves(dimensions)
        self._centred = halves(_FEATURES)
        self._means, self._weights, self._scales = means, weights, scales
        self._sums = halves(dimensions)
        for row in range(dimensions):
            self._sums[row] = sum(weights[row * _FEATURES : (row + 1) * _FEATURES])

    @micropython.native
    def project(self, features: "ptr16") -> "ptr16":
        point, centred = self.point, self._centred
        excess = _centre(centred, features, self._means)
        _project(centred, self._weights, excess, self._sums, self._scales, point, len(point))
        return point


@micropython.viper
def _centre(centred: ptr16, features: ptr16, means: ptr16) -> int:
    """Leaves 8192 added to each; returns their sum without it."""
    total = -8192 * _FEATURES
    index = 0
    while index < _FEATURES:
        value = features[index] - means[index] + 8192
        centred[index] = value
        total += value
        index += 1
    return total


@micropython.viper
def _project(
    centred: ptr16, weights: ptr8, excess: int, sums: ptr16, scales: ptr16, point: ptr16, rows: int
):
    at = 0
    row = 0
    while row < rows:
        total = 0  # under _FEATURES * 2**14 * 2**8
        index = 0
        while index < _FEATURES:
            total += (
                centred[index] * weights[at]
                + centred[index + 1] * weights[at + 1]
                + centred[index + 2] * weights[at + 2]
                + centred[index + 3] * weights[at + 3]
            )
            index += 4
            at += 4
        # What was added to the features and weights (128) is taken out once a row.
        total = (total - (sums[row] << 13) - (excess << 7) + 32) >> 6
        if total > 0x3FFFF:
            total = 0x3FFFF
        elif total < -0x3FFFF:
            total = -0x3FFFF
        total = (total * scales[row] + 2048) >> 12
        if total > 2047:
            total = 2047
        elif total < -2047:
            total = -2047
        point[row] = total + _POINT_ZERO
        row += 1


@micropython.viper
def distance_q8(
    point: ptr16,
    others: ptr16,
    other_at: int,
    table: ptr16,
    variance_row: int,
    noise_q8: int,
    dimensions: int,
) -> int:
    """The squared distance in units of `variance + noise * beat variance`; under 2**28.

    noise_q8 is under 2**16.
    """
    variance_at = variance_row * dimensions
    beat_at = _BEAT_VARIANCE_ROW * dimensions
    total = 0
    index = 0
    while index < dimensions:
        difference = point[index] - others[other_at + index]
        if difference > _FARTHEST_Q4 or difference < -_FARTHEST_Q4:
            difference = _FARTHEST_Q4
        variance_q6 = table[variance_at + index] + ((table[beat_at + index] * noise_q8) >> 8)
        total += ((difference * difference) << 6) // variance_q6
        index += 1
    return total


class Mean:
    """A weighted mean of recent points; the weight of each fades over `memory` more of them."""

    def __init__(self, dimensions: int, memory: int) -> None:
        self.point = halves(dimensions)
        self.weight = 0
        self._fine = words(dimensions)  # the same in Q9, or small steps would round to nothing
        self._dimensions, self._memory = dimensions, memory

    def clear(self) -> None:
        self.weight = 0

    def add(self, point: "ptr16", weight: int) -> None:
        """`weight` is from 16 to 4096."""
        if self._memory:
            self.weight -= self.weight // self._memory
        self.weight += weight
        share_q12 = ((weight << 12) + (self.weight >> 1)) // self.weight
        _move(self._fine, self.point, point, share_q12, self._dimensions)

    def become(self, other: "Mean") -> None:
        _move(self._fine, self.point, other.point, 4096, self._dimensions)
        self.weight = other.weight


@micropython.viper
def _move(fine: ptr32, coarse: ptr16, target: ptr16, share_q12: int, dimensions: int):
    index = 0
    while index < dimensions:
        value = fine[index] + ((((target[index] << 5) - fine[index]) * share_q12 + 2048) >> 12)
        fine[index] = value
        coarse[index] = (value + 16) >> 5
        index += 1


@micropython.viper
def subtract(out: ptr16, point: ptr16, shifts: ptr16, at: int, dimensions: int):
    index = 0
    while index < dimensions:
        value = point[index] - shifts[at + index] + _POINT_ZERO
        if value < 1:
            value = 1
        elif value > 4095:
            value = 4095
        out[index] = value
        index += 1


@micropython.viper
def copy(out: ptr16, at: int, point: ptr16, dimensions: int):
    index = 0
    while index < dimensions:
        out[at + index] = point[index]
        index += 1
