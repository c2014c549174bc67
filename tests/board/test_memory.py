"""The heap: its size, no allocation for a sample or a beat, and staying level."""

import json
from pathlib import Path

import pytest

import wasm
from beatcore import events, records
from beatprint.board import Board
from beatprint.commands.demo import WEARER
from beatprint.logs import read_log
from beatprint.logs.record import Record
from beatprint.simulator import SimulatedBoard, device_folders
from tools.soak import soak

DEVICE = Path(__file__).resolve().parents[1] / "device"


def check_locked_run(result):
    decisions, data = result["decisions"], bytes.fromhex(result["log"])
    log = [Record.parse(data[at:]) for at in range(0, len(data), records.SIZE)]
    assert [decisions[at] for at in (39, 40, 59)] == [
        events.ACCEPT,
        events.UNDECIDED,
        events.ACCEPT,
    ]
    assert sum(record.value for record in log if record.kind == records.GAP) == 30
    assert [record.boot for record in log[-3:]] == [0xFFFF, 0, 0]
    assert (log[-3].uptime_s, log[-3].booted_at) == (315_360_060, 0xF0FFFFFF - 315_360_060)


def test_no_step_allocates_even_as_counters_wrap(on_device, files, tmp_path):
    (result,) = on_device(f"from locked_heap import main; main('{files}', '{tmp_path}')")
    check_locked_run(result)


def test_nor_on_32_bits_where_a_large_integer_would(files):
    folders = device_folders()
    modules = wasm.package_files(folders["beatcore"]) | wasm.package_files(folders["firmware"])
    modules |= {path.name: path.read_bytes() for path in files.iterdir()}
    modules |= {name: (DEVICE / name).read_bytes() for name in ("rig.py", "locked_heap.py")}
    output = wasm.run("from locked_heap import main; main('/lib', '/data')", modules)
    check_locked_run(json.loads(output))


@pytest.mark.parametrize("heap_kib", [128])
def test_every_command_fits_the_heap(compiled, model, strangers_model, heap_kib):
    with SimulatedBoard(modules=compiled, heap_kib=heap_kib) as sim:
        sim.wear(WEARER, visit=1)
        for _ in range(3):
            with Board(sim.port) as board:
                board.pair()
                board.flash(strangers_model)
                board.flash(model)
                assert board.verify(WEARER.record(15), model).decision == "accept"
                with board.stream():
                    assert sim.run(90) == "accept"
                    assert board.status().model == model.fingerprint
                board.attest(bytes(16))
                assert not {"fault"} & {row["event"] for row in read_log(board)}
        with Board(sim.port) as board:
            assert read_log(board)[-1]["boot"] == 0
            board.erase()


def test_a_short_soak(compiled):
    with SimulatedBoard(modules=compiled, heap_kib=128) as sim:
        counts = soak(sim, scenes=14, scene_s=100, scenes_per_visit=3)
    assert all(counts[event] for event in ("gap", "template", "activity", "contact", "alive"))
