"""The heap: its size, no allocation for a sample or a beat, and staying level."""

import json
from pathlib import Path

import wasm
from beatcore import events, records
from beatprint.logs.record import Record
from beatprint.simulator import SimulatedBoard, device_folders
from tools.measure_heap import serve_every_command, verify_alone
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


def test_on_its_own_it_runs_in_96_kib(compiled, model):
    verify_alone(compiled, 96, model)


def test_every_command_fits_96_kib(compiled, model):
    serve_every_command(compiled, 96, model)


def test_a_short_soak(compiled):
    with SimulatedBoard(modules=compiled, heap_kib=128) as sim:
        counts = soak(sim, scenes=14, scene_s=100, scenes_per_visit=3)
    assert all(counts[event] for event in ("gap", "template", "activity", "contact", "alive"))
