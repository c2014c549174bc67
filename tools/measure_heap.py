"""Measure the heap that the firmware needs, compiled as `beatprint install` compiles it.

    python tools/measure_heap.py

64 bits: the smallest heap in which the simulated board works, found by bisection; the board's own
code stands in for the drivers. 32 bits: the WebAssembly build grows its heap on demand, so this
gives the bytes in use after a collection, with viper as bytecode and a test rig for a sensor.
"""

import os
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

from beatprint.board import Board
from beatprint.commands.demo import WEARER
from beatprint.enrolment import enroll
from beatprint.errors import BeatprintError
from beatprint.framing import to_frames
from beatprint.logs import read_log
from beatprint.simulator import SimulatedBoard, compile_tree
from beatprint.simulator.tools import native_architecture
from beatprint.wearer_model import WearerModel

TESTS = Path(__file__).resolve().parents[1] / "tests"

# That build collects only between calls from JavaScript, so each stage is a call of its own.
_ON_32_BITS = """
import binascii, gc, hashlib, js, json, os, struct
from array import array
ecg = array("H", open("/lib/ecg", "rb").read())
blob = open("/lib/model", "rb").read()
rig = None

def load():
    import firmware.app, firmware.sampler

def verify():
    global rig
    from rig import Rig
    from firmware import store

    store.make_folder("/data")
    store.save("/data/model", blob)
    rig = Rig("/data", ecg)
    rig.run(15)
    assert rig.app.log.decision == 1

def serve():
    rig.flash(blob)
    rig.run(15)
    rig.ask("status")

stages, start = [("code", load), ("on its own", verify), ("with a host", serve)], None

def collect():
    gc.collect()
    js.setTimeout(measure, 0)

def measure():
    global start, name
    if start is None:
        start = gc.mem_alloc()
    else:
        print("32 bits, %s: %.1f KiB in use" % (name, (gc.mem_alloc() - start) / 1024))
    if stages:
        name, stage = stages.pop(0)
        stage()
        js.setTimeout(collect, 0)

js.setTimeout(collect, 0)
"""


def verify_alone(modules: Path, heap_kib: int, model: WearerModel) -> None:
    """Boot with a model and a key, verify, update the template and write the log."""
    with tempfile.TemporaryDirectory() as folder:
        flash = Path(folder) / "flash"
        with SimulatedBoard(modules=modules, flash=flash) as sim, Board(sim.port) as board:
            board.pair()
            board.flash(model)
        with SimulatedBoard(modules=modules, flash=flash, heap_kib=heap_kib) as sim:
            sim.wear(WEARER, visit=1)
            assert sim.run(150) == "accept"


def serve_every_command(modules: Path, heap_kib: int, model: WearerModel) -> None:
    """Three times over, so that a new model replaces an old one in a heap that has been used."""
    with SimulatedBoard(modules=modules, heap_kib=heap_kib) as sim:
        sim.wear(WEARER, visit=1)
        for _ in range(3):
            with Board(sim.port) as board:
                board.pair()
                board.flash(model)
                assert board.verify(WEARER.record(15), model).decision == "accept"
                with board.stream():
                    assert sim.run(80) == "accept"
                    assert board.status().model == model.fingerprint
                board.attest(bytes(16))
                assert all(row["event"] != "fault" and not row["boot"] for row in read_log(board))
        with Board(sim.port) as board:
            board.erase()


def _smallest_kib(works: Callable[[int], None]) -> int:
    too_small, enough = 64, 160
    works(enough)
    while enough - too_small > 1:
        middle = (too_small + enough) // 2
        try:
            works(middle)
            enough = middle
        except (AssertionError, BeatprintError):
            too_small = middle
    return enough


def _on_32_bits(folder: Path, model: WearerModel) -> str:
    sys.path.insert(0, str(TESTS))
    import wasm

    compile_tree(folder, None)
    files = {p.relative_to(folder).as_posix(): p.read_bytes() for p in folder.rglob("*.mpy")}
    rig = (TESTS / "device" / "rig.py").read_text()
    rig = rig.replace("wire.SIGNED", "0x40").replace("wire.REFUSED", "0x20")  # compiled away
    files["rig.mpy"] = wasm.cross_compile(rig.encode(), "rig.py")
    files |= {"model": model.blob, "ecg": to_frames(WEARER.record(30, visit=1))[:, 0].tobytes()}
    return wasm.run(_ON_32_BITS, files)


def main() -> None:
    model = enroll([WEARER.record(60)])
    print(f"with a model of {len(model.blob)} bytes")
    with tempfile.TemporaryDirectory() as folder:
        os.environ["BEATPRINT_HOME"] = folder
        modules = compile_tree(Path(folder) / "64", native_architecture())
        alone = _smallest_kib(lambda kib: verify_alone(modules, kib, model))
        print(f"64 bits, on its own: runs in {alone} KiB")
        serving = _smallest_kib(lambda kib: serve_every_command(modules, kib, model))
        print(f"64 bits, every command: runs in {serving} KiB")
        print(_on_32_bits(Path(folder) / "32", model), end="")


if __name__ == "__main__":
    main()
