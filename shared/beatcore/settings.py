"""The single numbers of a model: their order in the blob, defaults and ranges.

Evidence is in 1/256 nat. docs/formats.md says what each number means.
"""

import struct

LAYOUT = "<20h"
SIZE = 40

# The lean is that of most hearts. The rest of the first nine serve a chain with no model.
DEFAULTS = (200, 100, 100, 120, 450, 100, 77, 100, 115, 256, 0, 0, 1176, -1176) + (0,) * 6


def _within(value: int, lowest: int, highest: int) -> int:
    if not lowest <= value <= highest:
        raise ValueError("a setting is out of range")
    return value


class Settings:
    def __init__(self, values: "tuple[int, ...]" = DEFAULTS) -> None:
        self.lean = tuple(_within(value, -1024, 1024) for value in values[0:3])
        self.light_mg = _within(values[3], 1, 8000)
        self.vigorous_mg = _within(values[4], 1, 8000)
        self.gate_limits_q8 = tuple(_within(value, 0, 512) for value in values[5:9])  # by activity
        self.slope_q8 = _within(values[9], 1, 8192)
        self.fade_q8 = _within(values[10], 0, 4096)
        self.bias = _within(values[11], -8192, 8192)
        self.accept_at = _within(values[12], 1, 8192)
        self.reject_at = _within(values[13], -8192, -1)
        self.drift_limit_q4 = _within(values[14], 0, 127)
        self.slow_rate_offsets = tuple(_within(value, -4096, 4096) for value in values[15:17])
        # For people to read; the chain does not use these.
        self.false_accept_per_100k = _within(values[17], 0, 32767)
        self.false_reject_per_100k = _within(values[18], 0, 32767)
        self.enrolled_beats = _within(values[19], 0, 32767)


def unpack(blob: "bytes | bytearray", at: int) -> Settings:
    return Settings(struct.unpack_from(LAYOUT, blob, at))
