"""Answers `attest` and `pair`."""

import struct

from beatcore import records, wire
from beatcore.signing import Signer
from firmware import store
from firmware.session import Refusal, require

TYPE_CHECKING = False
if TYPE_CHECKING:
    from firmware.session import Session


def attest(session: "Session", challenge: bytes) -> bytes:
    log, watch = session.app.log, session.app.watch
    if not log.signer.has_key:
        raise Refusal("unpaired")
    require(16 <= len(challenge) <= 64)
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


def pair(session: "Session", payload: bytes) -> None:
    """Take a new key, masked by the old one; with no key in it, become unpaired."""
    app, log = session.app, session.app.log
    require(len(payload) in (1, 33))
    key = payload[1:]
    if log.signer.has_key:
        mask = log.signer.digest(b"K", session.context)
        key = bytes([key[index] ^ mask[index] for index in range(len(key))])
    locked = payload[0] & 1 if key else 0
    if key:
        log.sync()
        store.save(app.folder + "/key", key, locked)
    else:
        log.add(records.KEY)  # the old key signs its own end
        log.sync()
        store.remove(app.folder + "/key")
    app.locked = locked
    log.signer = Signer(key)
    if key:
        log.add(records.KEY, 1 + locked)
        log.sync()
