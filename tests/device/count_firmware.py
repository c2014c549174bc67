"""The device's half of tools/benchmark/instructions.py. Its last argument is one of three parts.

"record" runs the firmware on the chip models and tapes every answer that they give. "replay" runs
it again from that tape, through built-in functions that cost about what a port's own would.
"chain" feeds the chain alone. Each call of `mark` makes callgrind write down its count.
"""

import io
import json
import os
import sys

import bench
import machine
import micropython
import vfs
import virtual_time
import world

settings = bench.set_up(sys.argv[1])
mark = os.unsetenv
tape = {"ticks_us": [], "ticks_ms": [], "uv": [], "pin": [], "bytes": [], "callbacks": []}
BLOCK = 40  # frames, as the firmware passes them on


def taping(name, function):
    def call(*arguments):
        tape[name].append(function(*arguments))
        return tape[name][-1]

    return call


def taping_bytes(function):
    def call(*arguments):
        function(*arguments)
        tape["bytes"].extend(arguments[-1])

    return call


def set_up_recording():
    world.transfer = lambda _: None  # so that callbacks come only during sleeps
    virtual_time.ticks_us = taping("ticks_us", virtual_time.ticks_us)
    virtual_time.ticks_ms = taping("ticks_ms", virtual_time.ticks_ms)
    machine.ADC.read_uv = taping("uv", machine.ADC.read_uv)
    read_pin, set_pin = taping("pin", machine.Pin.value), machine.Pin.value
    machine.Pin.__call__ = lambda pin, *level: set_pin(pin, *level) if level else read_pin(pin)
    machine.SPI.readinto = taping_bytes(machine.SPI.readinto)
    machine.SPI.write_readinto = taping_bytes(machine.SPI.write_readinto)
    machine.I2C.readfrom_mem_into = taping_bytes(machine.I2C.readfrom_mem_into)

    def sleep_ms(duration):
        before = len(tape["uv"])
        world.idle(1000 * duration)
        tape["callbacks"].append(len(tape["uv"]) - before)

    virtual_time.sleep_ms = sleep_ms


@micropython.viper
def call_back(count: int):
    if count < 0:
        raise KeyboardInterrupt
    if count > 0:
        timer = world.timers[0]
        callback = timer.callback
        for _ in range(count):
            callback(timer)


def set_up_replay():
    with open("tape.json") as file:
        played = json.load(file)
    fill = io.BytesIO(bytes(played.pop("bytes"))).readinto
    following = {name: iter(values).__next__ for name, values in played.items()}
    left = iter(played["callbacks"])

    class Pin(machine.Pin):
        def __new__(cls, id, mode=-1, *_, **__):
            return following["pin"] if mode == cls.IN else bool

    class Port:
        ATTN_11DB = 3

        def __init__(self, *_, **__):
            self.read_uv, self.readinto, self.write, self.feed = following["uv"], fill, len, bool
            self.write_readinto = lambda _, into: fill(into)
            self.readfrom_mem_into = lambda _, __, into: fill(into)
            self.writeto_mem = lambda *_: None

    def sleep_ms(_):
        mark("?")
        call_back(next(left, -1))
        mark("?")

    virtual_time.ticks_us, virtual_time.ticks_ms = following["ticks_us"], following["ticks_ms"]
    virtual_time.sleep_ms = sleep_ms
    machine.Pin = Pin
    machine.ADC = machine.SPI = machine.I2C = machine.WDT = Port


def summarise(chain):
    return chain.summary() + (chain.usable_beats,)


def run_firmware():
    """As main.py does, with the log on littlefs. Returns the chain's summary."""
    from boards.esp32 import board
    from boards.sim.flash import Flash
    from firmware import store, watch, wearable

    with open("flash.bin", "wb") as file:
        file.write(bytes(1 << 20))
    flash = Flash("flash.bin")
    vfs.VfsLfs2.mkfs(flash)
    vfs.mount(vfs.VfsLfs2(flash), store.FOLDER)
    store.save(store.FOLDER + "/model", bytes.fromhex(settings["model"]))
    summaries = []
    watch.Watch.stop = lambda self: summaries.append(summarise(self.chain))
    try:
        wearable.run(board, *settings["chips"])
    except KeyboardInterrupt:
        return summaries[0]


def run_chain():
    from array import array

    from beatcore.chain import Chain
    from beatcore.model import Model

    chain = Chain(250, Model(bytes.fromhex(settings["model"])))
    with open("frames.bin", "rb") as file:
        data = file.read()
    blocks = [array("H", data[at : at + 8 * BLOCK]) for at in range(0, len(data), 8 * BLOCK)]
    feed = chain.feed
    mark("?")
    for block in blocks:
        feed(block, BLOCK)
    mark("?")
    return summarise(chain)


part = sys.argv[2]
if part == "record":
    set_up_recording()
elif part == "replay":
    set_up_replay()
mark("?")
mark("?")  # what a mark itself costs
summary = run_chain() if part == "chain" else run_firmware()
if part == "record":
    with open("tape.json", "w") as file:
        json.dump(tape, file)
print(json.dumps(summary))
