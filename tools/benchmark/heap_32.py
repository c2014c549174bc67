"""The heap in use on 32-bit MicroPython, where viper runs as bytecode.

That build grows its heap on demand, so there is no smallest heap to find. These are the bytes in
use after a collection.
"""

import json
import struct
import zlib
from pathlib import Path

import wasm
from beatcore import wire
from beatprint.models.wearer_model import WearerModel
from beatprint.recordings.recording import Recording
from beatprint.simulator import compile_tree
from beatprint.simulator.tools import linked_program
from hardware.benches import DEVICE, Bench

_PIECE = 100


def bytes_in_use(folder: Path, model: WearerModel, recording: Recording) -> dict[str, int]:
    """With the linked `code` loaded; verifying `alone`; and again once a `host` has flashed it."""
    compile_tree(folder / "code", None)
    code = folder / "code"
    files = {path.relative_to(code).as_posix(): path.read_bytes() for path in code.rglob("*.mpy")}
    files |= {path.name: path.read_bytes() for path in (DEVICE / "standin").glob("*.py")}
    blob = bytes(model.blob)
    requests = [frame.hex() for frame in _flash_and_ask_status(blob)]
    description = Bench(folder, recording, {"ad8232": {}, "lsm6dsox": {}}).describe(
        signal="/lib/signal.bin", requests=requests, seconds=int(recording.seconds) // 2
    )
    files |= {path.name: path.read_bytes() for path in (description, folder / "signal.bin")}
    files["data/model"] = struct.pack("<BBI", 1, 0, zlib.crc32(blob)) + blob
    script = linked_program(viper=False).translate((DEVICE / "heap_in_use.py").read_text())
    in_use, replies = json.loads(wasm.run(script, files))
    kinds = [kind for _, kind, _, _ in wire.Deframer(4096).feed(bytes.fromhex(replies))]
    assert len(kinds) == len(requests) and not any(kind & wire.REFUSED for kind in kinds)
    return in_use


def _flash_and_ask_status(blob: bytes) -> list[bytes]:
    uploads = [
        ("upload", struct.pack("<HH", len(blob), at) + blob[at : at + _PIECE])
        for at in range(0, len(blob), _PIECE)
    ]
    requests = [("hello", bytes(16)), *uploads, ("store", b"\0"), ("status", b"")]
    return [
        wire.encode(wire.KINDS.index(name), counter, payload)
        for counter, (name, payload) in enumerate(requests, start=1)
    ]
