"""Pan-Tompkins' decisions: which peaks of the integrated energy are beats."""

from .native import const, micropython, ptr16, ptr32, words

_BAND_MASK = const(511)
_BLANK = const(32768)
_PEAK_MASK = const(127)
_NOW = const(0)
_NEXT_PEAK = const(1)
_ALARM = const(2)
_WAKING_ENERGY = const(3)

_REFRACTORY = const(20)
_SURE_AGE = const(25)
_DOUBT_AGE = const(100)
_SILENCE = const(270)
_LATEST = const(290)
_R_SEARCH = const(9)
_FAINTEST = const(90)
_IGNORED = const(100)
_DEPTH = const(64)
_NOISE_SHARE = const(8)
_NOISE_BIAS = const(0)
_CAP = const(40)
_OVER = const(24)
_OVER_W = const(4)
_MATCH_0 = const(40)
_MATCH_W = const(8)
_MATCH_MIN = const(16)
_SURE = const(24)
_EARLY_W = const(16)
_EARLY_CAP = const(12)
_LATE_W = const(16)
_LATE_CAP = const(20)
_SPREAD_0 = const(12)
_T_WAVE = const(38)
_T_DROP = const(16)
_T_W = const(16)
_P_WAVE = const(30)
_CLOSE_W = const(16)
_CLOSE = const(32)
_LEVEL_STEP = const(24)
_LEVEL_W = const(3)
_ALIKE = const(52)
_ALIKE_W = const(8)
_NOISE_UP = const(6)
_NOISE_DOWN = const(3)
_NOISE_FLOOR = const(110)
_RR_W = const(3)
_TEMPLATE_W = const(2)
_CONTRAST_OFF = const(60)
_CONTRAST_ON = const(40)
_PRESENT = const(64)
_EVIDENCE_MAX = const(200)
_HALF = const(8)

_READ = const(0)
_COUNT = const(1)
_SIGNAL = const(2)
_NOISE = const(3)
_RR_Q4 = const(4)
_SPREAD_Q4 = const(5)
_LOUDEST = const(6)
_EVIDENCE = const(7)
_HEART = const(8)
_CHOSEN = const(9)
OLDEST = const(10)
READY = const(11)
_HELD = const(12)
QUEUE = const(16)
_TEMPLATE = const(32)
_LIST = const(64)

_TICK = const(0)
_HEIGHT = const(1)
_MATCH = const(2)
_CLEAR = const(3)
_VALUE = const(4)
_NEXT = const(5)
_SIZE = const(6)
_MOST = const(14)
_OFFSET = const(1 << 16)


def make_state() -> "ptr32":
    state = words(_LIST + _MOST * _SIZE)
    state[_COUNT] = 1
    state[_LIST + _TICK] = _BAND_MASK + 1 - 70
    return state


@micropython.viper
def _log(value: int) -> int:
    """16 log2(value), and 0 below 1."""
    if value < 1:
        return 0
    result = 64
    while value >= 512:
        value >>= 4
        result += 64
    while value >= 32:
        value >>= 1
        result += 16
    while value < 16:
        value <<= 1
        result -= 16
    return result + value - 16


@micropython.viper
def _find_r(state: ptr32, band: ptr16, peak: int) -> int:
    best = 0
    r = 0
    for back in range(_R_SEARCH):
        tick = (peak - back) & _BAND_MASK
        value = band[tick] - _BLANK
        if value < 0:
            value = 0 - value
        if value > best:
            best = value
            r = tick
    return r


@micropython.viper
def _match(state: ptr32, band: ptr16, r: int, weight: int) -> int:
    top = band[r] - _BLANK
    if top < 0:
        top = 0 - top
    for k in range(2 * _HALF + 1):
        value = band[(r - _HALF + k) & _BAND_MASK] - _BLANK
        if value > top:
            top = value
        elif 0 - value > top:
            top = 0 - value
    scale = (1 << 22) // (top + 1)
    best = 0
    best_lag = 0
    own = 1
    for k in range(2 * _HALF + 1):
        value = state[_TEMPLATE + k] - _OFFSET
        own += value * value
    for lag in range(-3, 4):
        dot = 0
        power = 1
        for k in range(2 * _HALF + 1):
            value = ((band[(r + lag - _HALF + k) & _BAND_MASK] - _BLANK) * scale) >> 14
            dot += value * (state[_TEMPLATE + k] - _OFFSET)
            power += value * value
        if dot > 0:
            match = ((dot << 6) // power) * dot // own
            if match > best:
                best = match
                best_lag = lag
    if weight:
        for k in range(2 * _HALF + 1):
            value = ((band[(r + best_lag - _HALF + k) & _BAND_MASK] - _BLANK) * scale) >> 14
            state[_TEMPLATE + k] += ((value + _OFFSET - state[_TEMPLATE + k]) * weight + 8) >> 4
    return best


@micropython.viper
def _score(state: ptr32, at: int) -> int:
    signal = state[_SIGNAL] >> 4
    noise = state[_NOISE] >> 4
    height = state[at + _HEIGHT]
    threshold = noise + (((signal - noise) * _NOISE_SHARE) >> 4) + _NOISE_BIAS
    if threshold < signal - _DEPTH:
        threshold = signal - _DEPTH
    if height > signal + _OVER:
        height = signal + _OVER - (((height - signal - _OVER) * _OVER_W) >> 4)
        if height < signal - 16:
            height = signal - 16
    score = height - threshold
    if score > _CAP:
        score = _CAP
    match = state[at + _MATCH]
    if match < _MATCH_MIN:
        match = _MATCH_MIN
    if state[at + _CLEAR] < 55 and match < 48:
        score -= 40
    return score + (((match - _MATCH_0) * _MATCH_W) >> 4)


@micropython.viper
def _link(state: ptr32, rr: int, drop: int, clear: int) -> int:
    cost = 0
    if rr < _T_WAVE and drop > _T_DROP:
        cost = ((drop - _T_DROP) * _T_W) >> 4
    if rr < _P_WAVE and 0 - drop > _T_DROP:
        cost = ((0 - drop - _T_DROP) * _T_W) >> 4
    if rr < _CLOSE:
        cost += ((_CLOSE - rr) * _CLOSE_W) >> 4
    if state[_CHOSEN] < 2:
        return cost
    off = (((rr << 4) - state[_RR_Q4]) << 6) // state[_RR_Q4]
    spread = _SPREAD_0 + (state[_SPREAD_Q4] >> 4)
    if off < 0:
        off = (0 - off) * _EARLY_W // spread
        if off > _EARLY_CAP:
            off = _EARLY_CAP
    else:
        off = off * _LATE_W // spread
        if off > _LATE_CAP:
            off = _LATE_CAP
        if clear < rr:
            off = 0
    return cost + off


@micropython.viper
def _drop(state: ptr32, at: int, count: int) -> int:
    state[_COUNT] -= count
    for k in range(at, _LIST + state[_COUNT] * _SIZE):
        state[k] = state[k + count * _SIZE]
    return 0


@micropython.viper
def _lull(band: ptr16, after: int, rr: int) -> int:
    total = 0
    count = 0
    for k in range(9, rr - 7):
        value = band[(after + k) & _BAND_MASK]
        before = band[(after + k - 1) & _BAND_MASK]
        if value & before & 1:
            value -= before
            if value < 0:
                value = 0 - value
            total += value
            count += 1
    if count < 8:
        return 1000
    return 2 * int(_log((total << 2) // count + 4)) - 48


@micropython.viper
def _accept(state: ptr32, band: ptr16, at: int) -> int:
    r = state[at + _TICK]
    height = state[at + _HEIGHT]
    match = state[at + _MATCH]
    rr = (r - state[_LIST + _TICK]) & _BAND_MASK
    loudest = state[_LOUDEST]
    for k in range(_LIST + _SIZE, at, _SIZE):
        if state[k + _HEIGHT] > loudest and ((r - state[k + _TICK]) & _BAND_MASK) > 14:
            loudest = state[k + _HEIGHT]
    state[_LOUDEST] = 0
    step = height - (state[_SIGNAL] >> 4)
    if match >= _ALIKE:
        step *= _ALIKE_W
    else:
        if step > _LEVEL_STEP:
            step = _LEVEL_STEP
        if step < 0 - _LEVEL_STEP:
            step = 0 - _LEVEL_STEP
        step *= _LEVEL_W
    state[_SIGNAL] += step
    if loudest < (state[_SIGNAL] >> 4) - _NOISE_FLOOR:
        loudest = (state[_SIGNAL] >> 4) - _NOISE_FLOOR
    step = loudest - (state[_NOISE] >> 4)
    if step > 0:
        state[_NOISE] += step * _NOISE_UP
    else:
        state[_NOISE] += step * _NOISE_DOWN
    _match(state, band, r, _TEMPLATE_W)
    if state[_CHOSEN] == 0:
        state[_CHOSEN] = 1
    else:
        if state[at + _CLEAR] >= rr:
            if state[_CHOSEN] == 1:
                state[_CHOSEN] = 2
                state[_RR_Q4] = rr << 4
                state[_SPREAD_Q4] = 256
            step = (rr << 4) - state[_RR_Q4]
            if step > state[_RR_Q4] >> 1:
                step = state[_RR_Q4] >> 1
            state[_RR_Q4] += (step * _RR_W) >> 4
            if step < 0:
                step = 0 - step
            state[_SPREAD_Q4] += ((step << 10) // state[_RR_Q4] - state[_SPREAD_Q4]) >> 3
        lull = int(_lull(band, state[_LIST + _TICK], rr))
        if lull < 1000:
            if state[_LIST + _HEIGHT] < height:
                height = state[_LIST + _HEIGHT]
            if state[_LIST + _MATCH] < match:
                match = state[_LIST + _MATCH]
            step = height - lull + ((match - 48) >> 1)
            if state[_HEART]:
                step -= _CONTRAST_ON
            else:
                step -= _CONTRAST_OFF
            step += state[_EVIDENCE]
            if step <= 0:
                step = 0
                state[_HEART] = 0
                state[_HELD] = 0
            if step >= _PRESENT:
                state[_HEART] = 1
            if step > _EVIDENCE_MAX:
                step = _EVIDENCE_MAX
            state[_EVIDENCE] = step
    state[QUEUE + ((state[OLDEST] + state[_HELD]) & 15)] = r
    state[_HELD] += 1
    _drop(state, _LIST, (at - _LIST) // _SIZE)
    return 0


@micropython.viper
def decide(state: ptr32, front: ptr32, band: ptr16, peaks: ptr32) -> int:
    now = front[_NOW]
    if state[READY]:
        state[READY] = 0
        state[_HELD] = 0
    if ((now - state[_LIST + _TICK]) & _BAND_MASK) >= _SILENCE and (
        state[_COUNT] == 1 or ((now - state[_LIST + _TICK]) & _BAND_MASK) >= _SILENCE + 100
    ):
        # Learning: the highest peak of the silence is taken for a beat.
        top = 0
        peak = 0
        slot = front[_NEXT_PEAK]
        last = 0
        span = ((now - state[_LIST + _TICK]) & _BAND_MASK) - 45
        if state[_CHOSEN] == 0:
            span += 45
        state[_READ] = slot
        for _ in range(31):
            slot = (slot - 4) & _PEAK_MASK
            age = (now - peaks[slot]) & _BAND_MASK
            if age <= last or age > span or age > _SILENCE:
                peaks[slot + 1] = 0
                break
            last = age
            state[_READ] = slot
            if peaks[slot + 1] > top:
                top = peaks[slot + 1]
                peak = peaks[slot]
        height = int(_log(top))
        state[_CHOSEN] = 0
        state[_EVIDENCE] = 0
        state[_HEART] = 0
        state[_HELD] = 0
        state[_COUNT] = 1
        state[_LOUDEST] = 0
        if height < _FAINTEST:
            state[_SIGNAL] = 0
            state[_READ] = front[_NEXT_PEAK]
            state[_LIST + _TICK] = (now - 100) & _BAND_MASK
            front[_WAKING_ENERGY] = (1 << 30) - 1
            front[_ALARM] = _SILENCE - 100
            return 0
        state[_LIST + _TICK] = (now - last - 40) & _BAND_MASK
        state[_LIST + _HEIGHT] = height
        state[_SIGNAL] = (height + 200) << 4
        state[_NOISE] = (height + 200 - 80) << 4
        for k in range(2 * _HALF + 1):
            state[_TEMPLATE + k] = _OFFSET
        _match(state, band, int(_find_r(state, band, peak)), 16)
    alarm = 1
    while state[_SIGNAL]:
        while state[_READ] != front[_NEXT_PEAK] and state[_COUNT] < _MOST:
            slot = state[_READ]
            state[_READ] = (slot + 4) & _PEAK_MASK
            height = int(_log(peaks[slot + 1])) + 200
            if height < (state[_SIGNAL] >> 4) - _IGNORED or height < 200 + _FAINTEST - 32:
                continue
            r = int(_find_r(state, band, peaks[slot]))
            if band[(r - 2) & _BAND_MASK] & band[(r + 2) & _BAND_MASK] & 1 == 0:
                continue
            rr = (r - state[_LIST + _TICK]) & _BAND_MASK
            if rr < 15:
                continue
            at = _LIST + state[_COUNT] * _SIZE
            state[_COUNT] += 1
            state[at + _TICK] = r
            state[at + _HEIGHT] = height
            state[at + _MATCH] = int(_match(state, band, r, 0))
            state[at + _CLEAR] = peaks[slot + 2]
        end = _LIST + state[_COUNT] * _SIZE
        at = end
        while at > _LIST:
            at -= _SIZE
            age = (now - state[at + _TICK]) & _BAND_MASK
            best = 0
            if state[_CHOSEN] == 2 and ((age - 15) << 4) > state[_RR_Q4]:
                best = 0 - int(_link(state, age - 15, 0, 1000))
            state[at + _NEXT] = 0
            for to in range(at + _SIZE, end, _SIZE):
                rr = (state[to + _TICK] - state[at + _TICK]) & _BAND_MASK
                if rr >= _REFRACTORY:
                    drop = state[at + _HEIGHT] - state[to + _HEIGHT]
                    value = state[to + _VALUE] - _OFFSET
                    value -= int(_link(state, rr, drop, state[to + _CLEAR]))
                    if value > best:
                        best = value
                        state[at + _NEXT] = to
            state[at + _VALUE] = best + int(_score(state, at)) + _OFFSET
        first = state[_LIST + _NEXT]
        at = first
        while at:
            age = (now - state[at + _TICK]) & _BAND_MASK
            if age >= _DOUBT_AGE or (age >= _SURE_AGE and int(_score(state, at)) >= _SURE):
                break
            at = state[at + _NEXT]
        if at:
            _accept(state, band, first)
            continue
        if state[_COUNT] > 1 and ((now - state[_LIST + _SIZE + _TICK]) & _BAND_MASK) >= _DOUBT_AGE:
            if state[_LIST + _SIZE + _HEIGHT] > state[_LOUDEST]:
                state[_LOUDEST] = state[_LIST + _SIZE + _HEIGHT]
            _drop(state, _LIST + _SIZE, 1)
            continue
        break
    alarm = _SILENCE - ((now - state[_LIST + _TICK]) & _BAND_MASK)
    if alarm < 10:
        alarm = 10
    for at in range(_LIST + _SIZE, _LIST + state[_COUNT] * _SIZE, _SIZE):
        age = (now - state[at + _TICK]) & _BAND_MASK
        wait = _DOUBT_AGE - age
        if age < _SURE_AGE:
            wait = _SURE_AGE - age
        if wait < alarm:
            alarm = wait
    front[_ALARM] = alarm
    height = (state[_SIGNAL] >> 4) - 200 - _IGNORED
    front[_WAKING_ENERGY] = 1
    if height > 0 and height < 480:
        front[_WAKING_ENERGY] = 1 << (height >> 4)
    while state[_HELD] and ((now - state[QUEUE + state[OLDEST]]) & _BAND_MASK) > _LATEST:
        state[OLDEST] = (state[OLDEST] + 1) & 15
        state[_HELD] -= 1
    if state[_HEART]:
        state[READY] = state[_HELD]
        state[_HELD] = 0
    return state[READY]
