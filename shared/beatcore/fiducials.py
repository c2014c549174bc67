"""P peak, QRS onset, R, QRS end and T peak of a beat, as indices of its points."""

from .native import const, micropython, ptr16

NOT_FOUND = const(0)

_R_INDEX = const(75)


@micropython.viper
def _highest(beat: ptr16, first: int, last: int, sign: int) -> int:
    best = first
    while first <= last:
        if sign * (beat[first] - beat[best]) > 0:
            best = first
        first += 1
    return best


def locate(beat: "ptr16", rr_ms: int, points: "ptr16") -> None:
    """Write the five indices to `points`."""
    points[0] = _highest(beat, _R_INDEX - min(60, rr_ms // 10), _R_INDEX - 20, 1)
    points[1] = _highest(beat, _R_INDEX - 14, _R_INDEX, -1)
    points[2] = _R_INDEX
    points[3] = _highest(beat, _R_INDEX, _R_INDEX + 18, -1)
    points[4] = _highest(beat, _R_INDEX + 28, _R_INDEX + min(110, rr_ms // 7), 1)
