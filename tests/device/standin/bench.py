"""Sets the bench up from a JSON description. Import it before any firmware."""

import json
import sys

import ecg_chips
import machine
import motion_chips
import virtual_time
import world

_MODELS = (ecg_chips.AD8232, ecg_chips.MAX30003, motion_chips.MPU6050, motion_chips.LSM6DSOX)


def _interrupt():
    raise KeyboardInterrupt


def _action(name, target):
    if name == "hold":
        return lambda: world.hold(1000 * target)
    if name == "busy":  # the main loop is away, but callbacks run
        return lambda: world.idle(1000 * target)
    if name == "interrupt":
        return _interrupt
    device = world.find(target)
    if name == "glitch":
        return lambda: setattr(device, "glitch", True)
    return getattr(device, name)


def set_up(path):
    """See `Bench` in tests/hardware/benches.py for the keys. Returns the description."""
    with open(path) as file:
        description = json.load(file)
    sys.modules["time"] = virtual_time
    sys.modules["machine"] = machine
    world.chip = description["chip"]
    world.speed = description["speed"]
    world.ticks_offset_us = description["ticks_offset_us"]
    world.load_signal(description["signal"])
    for kind, settings in description["devices"].items():
        model = next(model for model in _MODELS if model.kind == kind)
        device = model(settings.pop("pins"))
        for name, value in settings.items():
            setattr(device, name, value)
        world.devices.append(device)
    for seconds, name, target in sorted(description["script"], key=lambda step: step[0]):
        steps = world.wiring if target in description["devices"] else world.script
        steps.append((int(seconds * 1e6), _action(name, target)))
    return description
