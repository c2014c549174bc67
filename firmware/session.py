"""Decides which requests count: each once, in order, and signed if the board is paired."""

import os
import struct
from time import ticks_us  # type: ignore[attr-defined]

from beatcore import wire
from beatcore.native import const
from firmware.commands import Commands, Refusal

TYPE_CHECKING = False
if TYPE_CHECKING:
    from firmware.app import App

_HELLO = const(0)
_CLOSE = const(1)
_LAST_WITHOUT_KEY = const(3)
_PAIR = const(14)
_TAG_BYTES = const(16)


class Session:
    def __init__(self, app: "App") -> None:
        self.commands = Commands(app)
        self._app = app
        self._nonces = self._reply = b""
        self._request: "tuple[int, int, bytes] | None" = None
        self._counter = 0

    def answer(self, version: int, kind: int, counter: int, payload: bytes) -> bytes:
        """The reply's frame. A request sent twice running is done once and answered twice."""
        if kind & (wire.FROM_BOARD | wire.REFUSED):
            return b""
        if (kind, counter, payload) == self._request:
            return self._reply
        signer, nonces = self._app.log.signer, self._nonces
        self._request, self._reply = None, b""
        flags = wire.FROM_BOARD
        try:
            if version != wire.VERSION:
                raise Refusal("version")
            result = self._obey(kind, counter, payload)
            if kind & wire.SIGNED:
                result += signer.tag(b"R", nonces, struct.pack("<BI", kind, counter), result)
        except Refusal as refusal:
            flags |= wire.REFUSED
            result = refusal.args[0].encode()
        self._request = (kind, counter, payload)
        self._reply = wire.encode(kind | flags, counter, result)
        return self._reply

    def _obey(self, kind: int, counter: int, payload: bytes) -> bytes:
        command = kind & ~wire.SIGNED
        signer = self._app.log.signer
        if kind == _HELLO:
            return self._hello(counter, payload)
        if not self._nonces:
            raise Refusal("session")
        context = self._nonces + struct.pack("<BI", kind, counter)
        if kind & wire.SIGNED:
            payload, tag = payload[:-_TAG_BYTES], payload[-_TAG_BYTES:]
            if not (signer.has_key and signer.signed(tag, b"Q", context, payload)):
                raise Refusal("key")
        elif signer.has_key and command > _LAST_WITHOUT_KEY:
            raise Refusal("key")
        if counter <= self._counter:
            raise Refusal("replay")
        if not _HELLO < command <= _PAIR:
            raise Refusal("unknown")
        self._counter = counter
        commands = self.commands
        commands.trusted = bool(kind & wire.SIGNED) or not signer.has_key
        commands.context = context
        try:
            result = getattr(commands, wire.KINDS[command])(payload)
        except OSError as error:
            raise Refusal("flash " + str(error.errno))
        except MemoryError:
            raise Refusal("memory")
        if command in (_CLOSE, _PAIR):
            self._nonces = b""
        return result or b""

    def _hello(self, counter: int, host_nonce: bytes) -> bytes:
        if len(host_nonce) != 16:
            raise Refusal("malformed")
        log = self._app.log
        self.commands.close(b"")
        # os.urandom is weak with the radio off; the log's last record differs on every boot.
        self.commands.context = nonce = log.signer.tag(
            b"N", self.commands.context, log.last, os.urandom(16), str(ticks_us()).encode()
        )
        self._nonces = host_nonce + nonce
        self._counter = counter
        return nonce + log.board_id + log.signer.key_id
