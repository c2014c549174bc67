"""A recording, as every reader returns it."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True, eq=False)
class Recording:
    """Evenly spaced samples. NaN marks what was not measured, so a gap keeps its length.

    ecg: one lead, in any unit and either polarity.
    rate: samples a second.
    acceleration: shape (len(ecg), 3), in g, on the ECG's clock; None without an accelerometer.
    name: what messages call it; for a file, the path as given.
    """

    ecg: NDArray[np.floating]
    rate: float
    acceleration: NDArray[np.floating] | None = None
    name: str = "recording"

    @property
    def seconds(self) -> float:
        return len(self.ecg) / self.rate

    def cut(self, start_s: float, stop_s: float) -> "Recording":
        """The part from `start_s` up to `stop_s`."""
        part = slice(round(start_s * self.rate), round(stop_s * self.rate))
        acceleration = None if self.acceleration is None else self.acceleration[part]
        return Recording(self.ecg[part], self.rate, acceleration, self.name)
