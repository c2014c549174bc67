"""`time` on the bench's clock, with the ESP32's ticks, which wrap at 2**30."""

import world

_MASK = (1 << 30) - 1


def ticks_us():
    return (world.now_us + world.ticks_offset_us) & _MASK


def ticks_ms():
    return ((world.now_us + world.ticks_offset_us) // 1000) & _MASK


def ticks_add(ticks, delta):
    return (ticks + delta) & _MASK


def ticks_diff(later, earlier):
    return ((later - earlier + (1 << 29)) & _MASK) - (1 << 29)


def sleep_us(duration):
    world.hold(duration)


def sleep_ms(duration):
    world.idle(1000 * duration)


def sleep(seconds):
    world.idle(int(1_000_000 * seconds))


def time():
    return world.now_us // 1_000_000
