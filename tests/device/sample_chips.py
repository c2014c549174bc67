"""Reads the chip models through the real drivers and the sampler, into frames.bin."""

import json
import sys
from array import array

import bench
import micropython
import world

settings = bench.set_up(sys.argv[1])

import board  # noqa: E402
from firmware import wiring  # noqa: E402
from firmware.sampler import Sampler  # noqa: E402

CAPACITY = 48


def sample(sampler, frames, kept, until_us):
    filled = 0
    chance = 1
    while world.now_us < until_us:
        count = sampler.read(frames, CAPACITY)
        for slot in range(4 * count):
            kept[filled + slot] = frames[slot]
        filled += 4 * count
        if count < CAPACITY:
            # The main loop's work, which makes callbacks late, and then its sleep.
            chance = (chance * 75 + 74) % 65537
            world.hold(chance % work_us)
            world.idle(1000 * sampler.due_in_ms())
    return filled


work_us = settings.get("work_us", 1)
sampler = Sampler(
    wiring.find_ecg(board, settings.get("ecg", "auto")),
    wiring.find_accelerometer(board, settings.get("accelerometer", "auto")),
)
frames = array("H", bytes(8 * CAPACITY))
kept = array("H", bytes(8 * 256 * (int(settings["seconds"]) + 5)))
until_us = int(settings["seconds"] * 1e6)
sampler.start()
started_us = world.now_us
if settings.get("lock_heap"):
    micropython.heap_lock()
filled = sample(sampler, frames, kept, until_us)
if settings.get("lock_heap"):
    micropython.heap_unlock()
with open("frames.bin", "wb") as file:
    file.write(memoryview(kept)[:filled])
report = sampler.describe()
report["seconds"] = (world.now_us - started_us) / 1e6
report["dropped_callbacks"] = world.dropped_callbacks
report["modules"] = [name for name in sys.modules if name.startswith("firmware.drivers.")]
print(json.dumps(report))
