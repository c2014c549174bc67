"""Prints the heap that each stage of a board's life leaves in use, on the WebAssembly build.

The firmware is put together as firmware/wearable.py does it, on the chip models. They, and this
script, are loaded before the count starts. That build collects only between calls from
JavaScript, so each stage is a call of its own.
"""

import gc
import json
import os
import sys

import bench
import js
import world

settings = bench.set_up("/lib/bench.json")
requests = [bytes.fromhex(request) for request in settings["requests"]]
os.urandom = bytes  # that build has no randomness, and its files have their own errno
sys.modules["errno"] = type("errno", (), {"ENOENT": 44, "EIO": 29})
sys.modules["select"] = gc  # only imported


class Line:
    incoming = b""

    def read(self):
        data, self.incoming = self.incoming, b""
        return data

    def write(self, data):
        replies.write(data)
        return len(data)


class Outside:
    app = decision = start = name = None

    def show(self, decision):
        Outside.decision = decision


line, show, replies = Line(), Outside().show, open("/replies", "wb")  # noqa: SIM115


def run(seconds):
    until_us = world.now_us + 1_000_000 * seconds
    while world.now_us < until_us:
        world.idle(1000 * Outside.app.step())
    assert Outside.decision == 1


def load():
    __import__("firmware.linked")


def verify():
    from boards.esp32 import board
    from firmware import console, wearable  # noqa: F401
    from firmware.app import App
    from firmware.sampler import Sampler

    sampler = Sampler(*wearable._find_sensors(board, "auto", "auto"))
    Outside.app = App(sampler, board_name="", folder="/lib/data", serial=line, on_decision=show)
    run(settings["seconds"])


def serve():
    for request in requests:
        line.incoming = request
        Outside.app.step()
    run(settings["seconds"])


stages = [("code", load), ("alone", verify), ("host", serve)]
in_use = {name: 0 for name, _ in stages}


def collect():
    gc.collect()
    js.setTimeout(measure, 0)


def measure():
    if Outside.name:
        in_use[Outside.name] = gc.mem_alloc() - Outside.start
    else:
        Outside.start = gc.mem_alloc()
    if stages:
        Outside.name, stage = stages.pop(0)
        stage()
        js.setTimeout(collect, 0)
    else:
        replies.close()
        with open("/replies", "rb") as file:
            print(json.dumps([in_use, file.read().hex()]))


js.setTimeout(collect, 0)
