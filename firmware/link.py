"""Messages over the serial line, with bounded work and memory whatever the host does.

The firmware watches for Ctrl-C itself, so that a 0x03 in noise or in a flood does not stop it,
and a real one never lands inside a flash write or a timer callback.
"""

from time import ticks_ms  # type: ignore[attr-defined]

from beatcore import wire
from beatcore.native import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from firmware.console import Console

_LONGEST_REQUEST = const(260)
_MOST_QUEUED = const(768)  # a full block of frames, with its events and a reply
_QUIET_MS = const(100)
_TICKS_MASK = const(0x3FFFFFFF)
_NOT_TYPING = const(-1)


class Link:
    """`interrupted` turns true on a Ctrl-C with only line ends between it and silence or a request.

    `lease_ms` is how long after the last request the host still wants the stream.
    `queue` is what waits to be sent.
    """

    def __init__(self, serial: "Console") -> None:
        self.interrupted = self.busy = self._ctrl_c = False
        self.lease_ms = 0
        self._serial = serial
        self._deframer = wire.Deframer(_LONGEST_REQUEST)
        self.queue = b""
        self._heard_ms = self._asked_ms = self._typed = 0

    def receive(self) -> "tuple[int, int, int, bytes] | None":
        """The latest request. A host sends one at a time, so any before it were given up on."""
        data = self._serial.read()
        if not (data or self.busy or self.lease_ms):
            return None
        now_ms = ticks_ms()
        if not data:
            if (now_ms - self._heard_ms) & _TICKS_MASK > _QUIET_MS:
                self.interrupted = self._ctrl_c
                self.busy = self._ctrl_c = False
                self._typed = 0
            if (now_ms - self._asked_ms) & _TICKS_MASK > self.lease_ms:
                self.lease_ms = 0
            return None
        self._heard_ms = now_ms
        self.busy = True
        self._watch_keys(data)
        requests = self._deframer.feed(data)
        if not requests:
            return None
        self._asked_ms = now_ms
        self._typed = 0
        self.interrupted = False
        return requests[-1]

    def silent_ms(self) -> int:
        return (ticks_ms() - self._asked_ms) & _TICKS_MASK

    def send(self, frame: bytes) -> None:
        """Queue a frame, or drop it if the host is not keeping up."""
        if len(self.queue) < _MOST_QUEUED:
            self.queue += frame

    def push(self, name: str, position: int, payload: bytes) -> None:
        if len(self.queue) < _MOST_QUEUED - 128:  # leaves a place for replies
            self.send(wire.encode(wire.FROM_BOARD | wire.KINDS.index(name), position, payload))

    def transmit(self) -> bool:
        """Send what the line takes now. True if more is waiting."""
        self.queue = self.queue[self._serial.write(self.queue) :]
        return bool(self.queue)

    def _watch_keys(self, data: bytes) -> None:
        if self._typed == _NOT_TYPING or data.strip(b"\r\n\x03"):
            self._typed = _NOT_TYPING
            self._ctrl_c = False
        else:
            self._typed += len(data)
            self._ctrl_c = self._ctrl_c or b"\x03" in data
            # mpremote sends CR, Ctrl-C and goes straight on; a lone Ctrl-C waits for silence.
            self.interrupted = self._ctrl_c and self._typed > 1
