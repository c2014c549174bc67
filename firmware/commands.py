"""What a host can ask: a method for each name in `wire.KINDS`, from payload to payload."""

import gc
import json
import struct
import sys
from array import array

from beatcore import records, wire
from beatcore.chain import Chain
from beatcore.model import MAX_BYTES, Model
from beatcore.native import halves
from beatcore.signing import Signer
from firmware import store
from firmware.app import VERSION
from firmware.log import MOST_FILES
from firmware.watch import FROZEN, pack_event

TYPE_CHECKING = False
if TYPE_CHECKING:
    from firmware.app import App


class Refusal(Exception):
    """Its text is a word that docs/protocol.md lists, then any detail."""


def _require(condition: object) -> None:
    if not condition:
        raise Refusal("malformed")


def _unpack(layout: str, payload: bytes) -> tuple:
    _require(len(payload) >= struct.calcsize(layout))
    return struct.unpack_from(layout, payload)


class Commands:
    """The session sets `trusted` and `context`, which is unique to the request, before each."""

    def __init__(self, app: "App") -> None:
        self.trusted = False
        self.context = self._events = b""
        self._app = app
        self._blob: "bytearray | None" = None
        self._trial: "Chain | None" = None
        self._trial_hz = 0

    def close(self, _: bytes) -> None:
        self._app.link.lease_ms = 0
        self.resume(b"")

    def status(self, payload: bytes) -> bytes:
        app = self._app
        log, watch, chain = app.log, app.watch, app.watch.chain
        gc.collect()
        status = {
            "firmware": VERSION,
            "micropython": sys.implementation.version[:3],
            "board_name": app.board_name,
            "rate_hz": app.sampler.rate_hz,
            "locked": app.locked,
        }
        if self.trusted:
            status.update(
                free_heap=gc.mem_free(),  # type: ignore[attr-defined]
                sampler=app.sampler.describe(),
                model=watch.fingerprint.hex(),
                time=(log.uptime_s, log.booted_at, app.now_ms(), watch.position),
                load=(app.busy_us, app.idle_us, app.longest_step_us),
                log=(log.next, log.failing),
                state=(log.decision, log.contact, log.activity),
            )
            if chain:
                rr_ms = chain.rr_ms if watch.beat_s >= max(0, log.uptime_s - 3) else 0
                evidence = (chain.evidence, chain.accept_at, chain.reject_at)
                status["chain"] = (rr_ms, chain.updating) + evidence
            if payload == b"\x01":
                app.busy_us = app.idle_us = app.longest_step_us = 0
        return json.dumps(status).encode()

    def attest(self, challenge: bytes) -> bytes:
        log, watch = self._app.log, self._app.watch
        if not log.signer.has_key:
            raise Refusal("unpaired")
        _require(16 <= len(challenge) <= 64)
        body = struct.pack(
            wire.ATTESTATION,
            wire.VERSION,
            log.decision,
            watch.chain.reason if watch.chain else 0,
            log.contact,
            log.board_id,
            watch.model_hash or bytes(16),
            log.uptime_s - watch.decided_s,
            -1 if watch.usable_beat_s < 0 else log.uptime_s - watch.usable_beat_s,
            log.next,
        )
        return body + log.signer.digest(b"A", body, challenge)

    def clock(self, payload: bytes) -> None:
        log = self._app.log
        booted_at = _unpack("<I", payload)[0] - log.uptime_s
        _require(booted_at > 0)
        step_s = booted_at - log.booted_at if log.booted_at else 0
        if not log.booted_at or abs(step_s) > 2:
            if log.booted_at:
                log.sync()  # what is waiting happened by the old clock
            log.booted_at = booted_at
            log.add(records.CLOCK, 0, max(-1 << 29, min(1 << 29, step_s)))

    def stream(self, payload: bytes) -> None:
        self._app.link.lease_ms = _unpack("<H", payload)[0]

    def upload(self, payload: bytes) -> None:
        """Take a piece of a model. There is room for only one, so the live chain pauses."""
        size, offset = _unpack("<HH", payload)
        _require(offset + len(payload) - 4 <= size <= MAX_BYTES)
        if not offset:
            self._pause()
            self._blob = bytearray(size)
        # Never while a chain reads it: viper trusts the sizes that were checked.
        _require(self._blob and len(self._blob) == size and not self._trial)
        self._blob[offset : offset + len(payload) - 4] = payload[4:]  # type: ignore[index]

    def store(self, payload: bytes) -> bytes:
        """Keep the uploaded model. Answers with the hash of what then loads from flash."""
        app = self._app
        flags = _unpack("B", payload)[0]
        try:
            self._start_trial(app.sampler.rate_hz)
            self._trial = None
            store.save(app.folder + "/model", self._blob or b"", flags & FROZEN)
            before = app.watch.model_hash
        finally:
            self.resume(b"")
        if flags & FROZEN or app.watch.model_hash != before:
            store.remove(app.folder + "/template")
        app.log.sync()
        return app.watch.model_hash

    def trial(self, payload: bytes) -> None:
        rate_hz = _unpack("<H", payload)[0]
        _require(100 <= rate_hz <= 256)
        self._start_trial(rate_hz)

    def feed(self, payload: bytes) -> bytes:
        """Run the host's frames, whole or as ECG alone, through the trial's chain."""
        width = _unpack("B", payload)[0]
        _require(self._trial and width in (1, 4) and len(payload) % (2 * width) == 1)
        frames = values = array("H", payload[1:])
        if width == 1:
            frames = halves(4 * len(values))
            for index in range(len(values)):
                frames[4 * index] = values[index]
        self._events = b""
        self._trial.feed(frames, len(frames) // 4)  # type: ignore[union-attr]
        return self._events

    def summary(self, _: bytes) -> bytes:
        _require(self._trial)
        return struct.pack("<5i", *self._trial.summary())  # type: ignore[union-attr]

    def resume(self, _: bytes) -> None:
        self._blob = self._trial = None
        if not self._app.watch.chain:
            self._app.watch.start()

    def log(self, payload: bytes) -> bytes:
        log = self._app.log
        place = _unpack("<I", payload)[0]
        self._app.watch.save_template()
        log.sync()
        place, data = log.read(min(place, log.next), 6)
        flags = (len(log.files) >= MOST_FILES - 1) | log.failing << 1
        return (
            struct.pack(wire.LOG_PAGE, place, log.files[0] if log.files else 0, log.next, flags)
            + data
        )

    def erase(self, payload: bytes) -> bytes:
        """0: the template. 1: also the model and log. 2: go on. Answers 1 while more is left."""
        app = self._app
        what = _unpack("B", payload)[0]
        if what < 2:
            self._pause()
            try:
                store.remove(app.folder + "/template")
                if what:
                    for name in ("model", "model~", "template~", "crash.txt"):
                        store.remove(app.folder + "/" + name)
                    if not app.log.start_afresh():
                        raise OSError(5)
                else:
                    app.log.add(records.TEMPLATE)
            finally:
                self.resume(b"")
        # One file a request, so that no step takes long.
        return bytes([what > 0 and app.log.drop_oldest()])

    def pair(self, payload: bytes) -> None:
        """Take a new key, masked by the old one; with no key in it, become unpaired."""
        app, log = self._app, self._app.log
        _require(len(payload) in (1, 33))
        key = payload[1:]
        if log.signer.has_key:
            mask = log.signer.digest(b"K", self.context)
            key = bytes([key[index] ^ mask[index] for index in range(len(key))])
        locked = payload[0] & 1 if key else 0
        if not key:
            log.add(records.KEY)
        log.sync()
        if key:
            store.save(app.folder + "/key", key, locked)
        else:
            store.remove(app.folder + "/key")
        app.locked = locked
        log.signer = Signer(key)
        if key:
            log.add(records.KEY, 1 + locked)
            log.sync()

    def _pause(self) -> None:
        self._blob = self._trial = None
        if self._app.watch.chain:
            self._app.watch.stop()
            self._app.log.add(records.PAUSE, 1)
        gc.collect()

    def _start_trial(self, rate_hz: int) -> None:
        _require(self._blob)
        self._trial = None
        gc.collect()
        try:
            self._trial = Chain(rate_hz, Model(self._blob or b""))
        except ValueError as error:
            raise Refusal("model " + str(error))
        self._trial_hz = rate_hz
        self._trial.on_event = self._note_event

    def _note_event(self, event: int) -> None:
        assert self._trial
        self._events += pack_event(self._trial, event, 0, self._trial_hz)
