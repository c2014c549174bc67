"""What the band-passed signal looks like round a peak, and how like the usual QRS that is.

Sizes are in grades, 32 to each doubling of amplitude, so a ratio is a difference and gain drops
out. Times are ticks of 10 ms. A value of `band` is even only in a gap (see qrs_filter.py).
"""

from .native import const, micropython, ptr16, ptr32, words

_BAND_MASK = const(511)
_ZERO = const(32768)

_R_SEARCH = const(8)
_CORE = const(5)  # ticks either side of R
_LULL_MARGIN = const(7)

_LENGTH = const(21)  # of the template
_SLIDE = const(2)  # either way, to align a shape with it
_FULL_SCALE = const(256)  # of a shape, so that a sum of products is under 2**21

# Slots of `shapes`, after the template. Values are stored with _FULL_SCALE added.
_SHAPE = const(21)
_TEMPLATE_POWER = const(46)
_BEST_SHIFT = const(47)


def make_shapes() -> "ptr32":
    shapes = words(_BEST_SHIFT + 1)
    shapes[_TEMPLATE_POWER] = 1
    return shapes


@micropython.viper
def grade(energy: int) -> int:
    """About 256 + 16 log2(energy), for an energy of 1 or more."""
    result = 304
    while energy >= 512:
        energy >>= 4
        result += 64
    while energy >= 32:
        energy >>= 1
        result += 16
    while energy < 16:
        energy <<= 1
        result -= 16
    return result + energy


@micropython.viper
def find_r(band: ptr16, peak: int) -> int:
    """The tick of the furthest swing that went into a peak of energy; -1 beside a gap."""
    furthest = -1
    r = 0
    for tick in range(peak - _R_SEARCH + 1, peak + 1):
        swing = band[tick & _BAND_MASK] - _ZERO
        if swing < 0:
            swing = 0 - swing
        if swing >= furthest:
            furthest = swing
            r = tick
    if band[(r - 2) & _BAND_MASK] & band[(r + 2) & _BAND_MASK] & 1:
        return r & 0xFFFF
    return -1


@micropython.viper
def size(band: ptr16, r: int, reach: int, flanks: int) -> int:
    """The grade of the signal round R, with each value doubled and its flanks added or taken.

    Taking the next ticks stresses fast detail, and adding those two away stresses slow waves.
    """
    total = 1
    for tick in range(r - _CORE, r + _CORE + 1):
        value = band[(tick - reach) & _BAND_MASK] + band[(tick + reach) & _BAND_MASK] - 2 * _ZERO
        value = value * flanks + 2 * (band[tick & _BAND_MASK] - _ZERO)
        if value < 0:
            value = 0 - value
        total += value
    return 2 * int(grade(total))


@micropython.viper
def lull(band: ptr16, first: int, rr: int) -> int:
    """The grade of the mean slope between two beats, as a height; 0 if it was not measured."""
    travel = 0
    count = 0
    before = 0
    for tick in range(first + _LULL_MARGIN - 1, first + rr - _LULL_MARGIN):
        value = band[tick & _BAND_MASK]
        if value & before & 1:
            count += 1
            if value > before:
                travel += value - before
            else:
                travel += before - value
        before = value
    if count < 4:
        return 0
    return 2 * int(grade((travel << 2) // count + 4)) - 304


@micropython.viper
def match(shapes: ptr32, band: ptr16, r: int) -> int:
    """The squared correlation of the signal round R with the template, best aligned: 0 to 64."""
    first = r - _LENGTH // 2 - _SLIDE
    top = 1
    for tick in range(first, first + _LENGTH + 2 * _SLIDE):
        value = band[tick & _BAND_MASK] - _ZERO
        if value > top:
            top = value
        elif 0 - value > top:
            top = 0 - value
    scale_q16 = (_FULL_SCALE << 16) // top
    power = 1
    for index in range(_LENGTH + 2 * _SLIDE):
        value = ((band[(first + index) & _BAND_MASK] - _ZERO) * scale_q16) >> 16
        shapes[_SHAPE + index] = value + _FULL_SCALE
        power += value * value
    best = 0
    shapes[_BEST_SHIFT] = _SHAPE + _SLIDE
    for shift in range(_SHAPE, _SHAPE + 2 * _SLIDE + 1):
        product = 0
        for index in range(_LENGTH):
            product += (shapes[index] - _FULL_SCALE) * (shapes[index + shift] - _FULL_SCALE)
        if product > best:
            best = product
            shapes[_BEST_SHIFT] = shift
    return (best << 6) // power * best // shapes[_TEMPLATE_POWER]


@micropython.viper
def blend(shapes: ptr32, band: ptr16, r: int, weight_q4: int):
    """Move the template towards the signal round R."""
    match(shapes, band, r)
    shift = shapes[_BEST_SHIFT]
    if weight_q4 == 16:
        shift = _SHAPE + _SLIDE
    power = 1
    for index in range(_LENGTH):
        value = shapes[index] + (((shapes[index + shift] - shapes[index]) * weight_q4 + 8) >> 4)
        shapes[index] = value
        power += (value - _FULL_SCALE) * (value - _FULL_SCALE)
    shapes[_TEMPLATE_POWER] = power
