"""Runs the firmware on flash that is full, worn out or damaged, and prints how it fares."""

import json
import os
import random
import sys
from array import array

from failing_flash import BLOCK, FOLDER, Flash, formatted
from rig import Rig

from beatcore import records


def read(name):
    with open(name, "rb") as file:
        return file.read()


OLD, NEW, ECG = read("old.model"), read("new.model"), array("H", read("wearer.ecg"))


def fill():
    for index in range(1000):
        try:
            with open("/flash/" + str(index), "wb") as file:
                file.write(bytes(BLOCK))
        except OSError:
            return


def spoil(name):
    with open(FOLDER + name, "r+b") as file:
        file.seek(14)
        file.write(b"spoiled")


def show(rig, **more):
    rig.run(20)
    obeyed, reply = rig.flash(NEW)
    rig.run(20)
    app = rig.app
    state = {
        "refusal": None if obeyed else reply.decode(),
        "model": app.watch.model_hash.hex(),
        "decision": app.log.decision,
        "paired": app.log.signer.has_key,
        "failing": not app.log.sync(),
        "log": rig.records().hex(),
    }
    state.update(more)
    print(json.dumps(state))


flash = formatted(16)
rig = Rig(FOLDER, ECG)
rig.flash(OLD)
case = sys.argv[1]
if case == "full":
    fill()
    show(Rig(FOLDER, ECG))
elif case == "full, then freed":
    fill()
    for _ in range(30):
        rig.app.log.add(records.GAP)
        rig.run(1)
    for index in range(5):
        os.remove("/flash/" + str(index))
    rig.run(70)
    show(rig)
elif case == "full of log":
    for _ in range(20 * 78 // 4):
        for _ in range(4):
            rig.app.log.add(records.GAP)
        rig.app.log.sync()
    show(rig)
elif case == "worn out":
    flash.worn_out = True
    show(Rig(FOLDER, ECG))
elif case == "noise":
    rig.run(80)
    rig.ask("log", bytes(4))
    random.seed(1)
    for block in range(16):
        spoiled = Flash(flash.memory).mount()
        running = Rig(FOLDER, ECG)
        for _ in range(200):
            spoiled.memory[block * BLOCK + random.getrandbits(9)] = random.getrandbits(8)
        running.run(20)
        print(json.dumps({"decision": running.app.log.decision}))
elif case == "wear":
    flash = formatted(128)
    rig = Rig(FOLDER, ECG)
    rig.flash(OLD)
    flash.erases = 0
    rig.run(900)
    steady, flash.erases = flash.erases, 0
    for _ in range(200):
        rig.app.log.add(records.GAP)
        rig.app.log.sync()
    print(json.dumps({"steady": steady, "writes": flash.erases, "decision": rig.app.log.decision}))
else:
    rig.run(80)
    rig.ask("pair", b"\0" + b"\1" * 32)
    rig.ask("log", bytes(4))
    spoil(case)
    rig = Rig(FOLDER, ECG)
    rig.run(20)
    show(rig, first_decision=rig.app.log.decision, key=rig.app.log.signer.key_id.hex())
