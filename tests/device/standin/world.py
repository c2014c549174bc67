"""The bench that a stand-in board sits on: a virtual clock, a wearer, and chips on wires.

Nothing here or in the chip models allocates once it runs, so tests can lock the heap.
"""

import time as real_time
from array import array

SIGNAL_HZ = 1000
ELECTRODE_OFF = -32768
QUEUE_DEPTH = 8  # of the ESP32 port's scheduler
LATENCY_US = 40

now_us = 0
ticks_offset_us = 0
speed = 0  # how many times faster than the wall clock sleeps pass; 0 for at once
chip = "esp32"
devices = []
timers = []
levels = {}  # output pins
level_changes = []  # (seconds, pin, level) of the pins in `watched`
watched = ()
watchdog_ms = 0
fed_us = 0
dropped_callbacks = 0
script = []  # (microseconds, function), in order; each waits for the main loop to wake
wiring = []  # the same for what happens to a chip, which a timer may see sooner

_powered_at = real_time.ticks_us()
_signal = array("h")
_pending = [None] * QUEUE_DEPTH
_waiting = 0
_in_callback = False


class Reset(SystemExit):
    """The chip restarts."""


def load_signal(path):
    """Rows of four int16 at SIGNAL_HZ: ECG in microvolts, then x, y and z in 1/4096 g."""
    global _signal
    with open(path, "rb") as file:
        _signal = array("h", file.read())


def _row(at_us):
    return 4 * (max(0, at_us) * SIGNAL_HZ // 1_000_000 % (len(_signal) // 4 - 1))


def electrode_off(at_us):
    row = _row(at_us)
    return _signal[row] == ELECTRODE_OFF or _signal[row + 4] == ELECTRODE_OFF


def signal_x1000(channel, at_us):
    """The recording, which repeats, at any time."""
    slot = _row(at_us) + channel
    part = max(0, at_us) % 1000
    return _signal[slot] * (1000 - part) + _signal[slot + 4] * part


def _next_timer(until_us):
    first = None
    for index in range(len(timers)):
        timer = timers[index]
        if timer.due_us <= until_us and (first is None or timer.due_us < first.due_us):
            first = timer
    return first


def _fire(timer):
    global _waiting, dropped_callbacks
    timer.due_us += timer.period_us
    if _waiting == QUEUE_DEPTH:
        dropped_callbacks += 1
    else:
        _pending[_waiting] = timer
        _waiting += 1


def _run_callbacks():
    global _waiting, _in_callback, now_us
    if _in_callback:
        return
    _in_callback = True
    try:
        for index in range(_waiting):
            now_us += LATENCY_US
            _pending[index].callback(_pending[index])
    finally:
        _waiting = 0
        _in_callback = False


def hold(duration_us):
    """Let time pass as in viper code or a flash write: callbacks wait."""
    global now_us
    now_us += duration_us
    timer = _next_timer(now_us)
    while timer:
        _fire(timer)
        timer = _next_timer(now_us)
    _run_callbacks()
    if watchdog_ms and now_us - fed_us > 1000 * watchdog_ms:
        raise Reset("watchdog")


transfer = hold  # on a bus


def idle(duration_us):
    """Let time pass as in a sleep: callbacks run when they are due."""
    until_us = now_us + duration_us
    if speed:
        elapsed_us = real_time.ticks_diff(real_time.ticks_us(), _powered_at)
        real_time.sleep_us(max(0, until_us // speed - elapsed_us))
    timer = _next_timer(until_us)
    while timer:
        hold(max(0, timer.due_us - now_us))
        _act_on(wiring)
        timer = _next_timer(until_us)
    hold(max(0, until_us - now_us))
    _act_on(wiring)
    _act_on(script)


def _act_on(steps):
    while steps and steps[0][0] <= now_us:
        steps.pop(0)[1]()


def find(kind, **wires):
    """The device of this kind that is wired to these pins, plugged in or not."""
    for device in devices:
        if device.kind == kind and all(device.pins.get(name) == wires[name] for name in wires):
            return device
    return None
