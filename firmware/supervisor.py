"""Keeps one sensor running through loose wires and power dips."""

from beatcore.native import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from beatcore.native import ptr16
    from firmware.sensors import Sensor

_TICKS_MASK = const(0x3FFFFFFF)
_SILENCE_MS = const(500)
_RETRY_MS = const(2000)


class Supervisor:
    """`fault` says what is wrong with the sensor, and is None while it works."""

    def __init__(self, sensor: "Sensor") -> None:
        self.sensor = sensor
        self.fault: "str | None" = None
        self._running = False
        self._heard_ms = 0

    def start(self, now_ms: int) -> None:
        self._heard_ms = now_ms
        try:
            self.sensor.start()
            self._running = True
        except OSError:
            self._running = False
            self.fault = "no answer"

    def stop(self) -> None:
        self._running = False
        try:
            self.sensor.stop()
        except OSError:
            pass

    def read(self, samples: "ptr16", capacity: int, now_ms: int) -> int:
        """As `Sensor.read`, but any break in the samples gives -1."""
        if not self._running:
            if (now_ms - self._heard_ms) & _TICKS_MASK >= _RETRY_MS:
                self.start(now_ms)
            return -1
        try:
            count = self.sensor.read(samples, capacity)
        except OSError:
            return self._fail("no answer")
        if count:
            self._heard_ms = now_ms
            self.fault = None
        elif (now_ms - self._heard_ms) & _TICKS_MASK > _SILENCE_MS:
            return self._fail("no samples")
        return count

    def _fail(self, fault: str) -> int:
        self.fault = fault
        self._running = False
        return -1
