"""Models of the ECG front ends, from their data sheets' register maps."""

import world


class Device:
    clock_ppm = 0

    def __init__(self, pins):
        self.pins = pins
        self.plug()

    def plug(self):
        """Power comes on."""
        self.plugged = True
        self.reset()

    def unplug(self):
        self.plugged = False

    def reset(self):
        pass

    def samples_since(self, start_us, rate_hz):
        return (world.now_us - start_us) * rate_hz * (1_000_000 + self.clock_ppm) // 10**12

    def time_of(self, index, start_us, rate_hz):
        return start_us + (index + 1) * 10**12 // (rate_hz * (1_000_000 + self.clock_ppm))


class AD8232(Device):
    """On two electrodes: with one off, the output is at the rail and LO+ chatters at 50 Hz."""

    kind = "ad8232"
    gain = 500
    delay_us = 5000
    glitch = False  # LO+ reads high once

    def output_mv(self):
        at_us = world.now_us - self.delay_us
        if world.electrode_off(at_us):
            return 3300
        return 1650 + (world.signal_x1000(0, at_us) * self.gain + 500_000) // 1_000_000

    def level(self, pin):
        if pin != self.pins["lo_plus"]:
            return 0
        if self.glitch:
            self.glitch = False
            return 1
        return int(world.electrode_off(world.now_us) and world.now_us % 20_000 < 9000)


class MAX30003(Device):
    kind = "max30003"
    floating = 0x00  # what MISO reads with the chip gone
    lock_us = 60_000
    _DEFAULTS = ((0x05, 0x3F0000), (0x10, 0x000004), (0x14, 0x300000), (0x15, 0x805000))
    _RATES = ((512, 256, 128), (500, 250, 125))
    # Master clock cycles from input to FIFO, without and with the low-pass
    _LATENCY = ((650, 1034), (2922, 3690), (3370, 4906))

    def __init__(self, pins):
        self._registers = [0] * 128
        self._selected = False
        super().__init__(pins)

    def reset(self):
        for register, value in self._DEFAULTS:
            self._registers[register] = value
        self._enabled_us = self._start_us = world.now_us
        self._taken = 0
        self._overflowed = self._pll_flag = False

    def select(self, selected):
        self._selected = selected
        self._position = self._word = 0

    def exchange(self, byte):
        if not self.plugged or not self._selected:
            return self.floating
        position = self._position
        self._position += 1
        if position == 0:
            self._register, self._reading = byte >> 1, byte & 1
            return 0
        if not self._reading:
            self._word = self._word << 8 | byte
            if position == 3:
                self._write(self._register, self._word)
            return 0
        if position > 3 and self._register != 0x20:
            return 0
        if position % 3 == 1:
            self._word = self._read(self._register)
        return self._word >> (16 - 8 * ((position - 1) % 3)) & 255

    def _field(self, register, shift, width):
        return self._registers[register] >> shift & ((1 << width) - 1)

    def _rate_hz(self):
        return self._RATES[self._field(0x10, 20, 2)][self._field(0x15, 22, 2)]

    def _locked(self):
        return world.now_us - self._enabled_us >= self.lock_us

    def _held(self):
        if not self._field(0x10, 19, 1) or not self._locked():
            return 0
        held = self.samples_since(self._start_us, self._rate_hz()) - self._taken
        self._overflowed |= held > 32
        return held

    def _write(self, register, value):
        if register == 0x08 and value == 0:
            self.reset()
        elif register in (0x09, 0x0A) and value == 0:
            if register == 0x09:
                self._start_us = world.now_us
            self._taken = self.samples_since(self._start_us, self._rate_hz())
            self._overflowed = False
        else:
            if register == 0x10 and value >> 19 & 1 and not self._field(0x10, 19, 1):
                self._enabled_us = world.now_us
                self._pll_flag = True
            self._registers[register] = value

    def _read(self, register):
        if register == 0x01:
            detects = self._field(0x10, 12, 2) == 1 and self._field(0x10, 8, 3)
            off = detects and world.electrode_off(world.now_us - 115_000)
            unlocked, self._pll_flag = self._pll_flag, self._pll_flag and not self._locked()
            return (1 << 20 if off else 0) | unlocked << 8
        if register in (0x20, 0x21):
            return self._pop()
        return 0x513000 if register == 0x0F else self._registers[register]

    def _pop(self):
        held = self._held()
        if self._overflowed:
            return 7 << 3
        if held <= 0:
            return 6 << 3
        cycles = self._LATENCY[self._field(0x15, 22, 2)][self._field(0x15, 12, 2) != 0]
        latency_us = cycles * 1_000_000 // (32_000 if self._field(0x10, 20, 2) else 32_768)
        at_us = self.time_of(self._taken, self._start_us, self._rate_hz()) - latency_us
        self._taken += 1
        top = (1 << 17) - 1
        if self._field(0x14, 20, 2):
            counts = 0  # the inputs are open
        elif world.electrode_off(at_us):
            counts = top
        else:
            gain = 20 << self._field(0x15, 16, 2)
            counts = max(-top - 1, min(top, (world.signal_x1000(0, at_us) * gain << 17) // 10**9))
        return (counts & 0x3FFFF) << 6 | (2 if held == 1 else 0) << 3 | 7
