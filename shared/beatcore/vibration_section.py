"""Reads a model's section for chest vibration, which docs/vibration.md lays out.

It needs no ulab, so every board checks the section, whether or not it can use it.
"""

import struct
import sys

from .judge import Judge
from .model import LaterVersion, Model
from .native import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from .chain import Chain

VERSION = const(1)
WINDOWS = const(12)
BANDS = const(5)

# version, axis, shortest RR in ms, reach in Q16, enrolled beats; then the template in Q12
LAYOUT = "<BBHHH60H"
SHORTEST_RR_MS = const(500)  # any shorter, and the last windows hear the next beat
LONGEST_RR_MS = const(3000)
MOST_REACH_Q16 = const(1000)  # a mean square of 0.015
_SIZE = const(128)
_TALLEST_Q12 = const(11400)  # a spectrogram with all its energy in one cell


class Section:
    def __init__(self, data: "bytes | memoryview") -> None:
        if data[0] > VERSION:
            raise LaterVersion("it is from a later version")
        if data[0] != VERSION or len(data) != _SIZE:
            raise ValueError("its sizes are impossible")
        values = struct.unpack(LAYOUT, data)
        self.axis, self.shortest_rr_ms, self.reach_q16, self.enrolled_beats = values[1:5]
        self.template_q12 = values[5:]
        if not (
            self.axis <= 2
            and SHORTEST_RR_MS <= self.shortest_rr_ms <= LONGEST_RR_MS
            and 1 <= self.reach_q16 <= MOST_REACH_Q16
            and max(self.template_q12) <= _TALLEST_Q12
        ):
            raise ValueError("a value is out of range")

    def judge(self, model: Model, chain: "Chain") -> Judge:
        """One that hears the chain's accelerometer; with no FFT to be had, the ECG's own."""
        # Asked first, since a module that fails to load has still taken its memory.
        chain.uses_vibration = _has_fft()
        if not chain.uses_vibration:
            return Judge(model, chain.rate_hz)
        from .vibration import listen

        return listen(model, chain)


def _has_fft() -> bool:
    try:
        return sys.implementation.name != "micropython" or hasattr(__import__("ulab").numpy, "fft")
    except (ImportError, AttributeError):
        return False
