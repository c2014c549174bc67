"""Models of the accelerometers, from their data sheets' register maps."""

import world
from ecg_chips import Device


class Accelerometer(Device):
    """A register file and a FIFO that is a window, in bytes, on the stream of all samples."""

    def __init__(self, pins):
        self.registers = bytearray(128)
        super().__init__(pins)

    def reset(self):
        for register in range(128):
            self.registers[register] = 0
        for register, value in self.defaults:
            self.registers[register] = value
        self.empty()

    def empty(self):
        self.start_us = world.now_us
        self.taken = 0

    def held_bytes(self):
        made = self.word_size * self.samples_since(self.start_us, self.rate_hz())
        self.taken = max(self.taken, made - self.fifo_bytes)  # the oldest bytes are overwritten
        return max(0, made - self.taken)

    def counts(self, index, axis):
        at_us = self.time_of(index, self.start_us, self.rate_hz()) - self.delay_us()
        value = world.signal_x1000(1 + axis, at_us) * self.counts_per_g() // 4_096_000
        return max(-32768, min(32767, value)) & 0xFFFF

    def write(self, register, data):
        for index in range(len(data)):
            was_hz = self.rate_hz()
            self.store(register + index, data[index])
            if not was_hz:
                self.start_us, self.taken = world.now_us, 0


class MPU6050(Accelerometer):
    kind = "mpu6050"
    address = 0x68
    word_size = 6
    fifo_bytes = 1024  # no multiple of 6, so an overflow leaves the axes mixed up
    defaults = ((0x6B, 0x40),)
    identity = 0x68

    def rate_hz(self):
        registers = self.registers
        asleep = registers[0x6B] & 0x40 or registers[0x6C] & 0x38
        if asleep or not registers[0x6A] & 0x40 or registers[0x23] != 0x08:
            return 0
        return (1000 if 0 < registers[0x1A] & 7 < 7 else 8000) // (1 + registers[0x19])

    def delay_us(self):
        return (0, 2000, 3000, 4900, 8500, 13800, 19000, 0)[self.registers[0x1A] & 7]

    def counts_per_g(self):
        return 16384 >> (self.registers[0x1C] >> 3 & 3)

    def store(self, register, value):
        if register == 0x6B and value & 0x80:
            self.reset()
        elif register == 0x6A:
            if value & 0x04 and not self.registers[0x6A] & 0x40:
                self.empty()
            self.registers[register] = value & ~0x07
        else:
            self.registers[register] = value

    def read(self, register, into):
        held = self.held_bytes()
        self.registers[0x75] = self.identity
        self.registers[0x72], self.registers[0x73] = held >> 8, held & 255
        for index in range(len(into)):
            if register != 0x74:
                into[index] = self.registers[register + index]
            elif index < held:
                offset = self.taken % 6
                into[index] = (
                    self.counts(self.taken // 6, offset // 2) >> (8 - offset % 2 * 8) & 255
                )
                self.taken += 1


class LSM6DSOX(Accelerometer):
    kind = "lsm6dsox"
    address = 0x6A
    word_size = 7
    fifo_bytes = 7 * 512
    defaults = ((0x0F, 0x6C), (0x12, 0x04), (0x18, 0xE0))

    def rate_hz(self):
        registers = self.registers
        if registers[0x0A] & 7 != 6:
            return 0
        return (0, 13, 26, 52, 104, 208, 417, 833)[min(registers[0x10] >> 4, registers[0x09] & 15)]

    def delay_us(self):
        return 4000

    def counts_per_g(self):
        return (16393, 2049, 8197, 4098)[self.registers[0x10] >> 2 & 3]

    def store(self, register, value):
        if register == 0x12 and value & 0x01:
            self.reset()
        elif register != 0x0F:
            self.registers[register] = value
            if register == 0x0A and value & 7 == 0:
                self.empty()

    def read(self, register, into):
        words = self.held_bytes() // 7
        self.registers[0x3A] = words & 255
        self.registers[0x3B] = words >> 8 | (0x40 if words == 512 else 0)
        for index in range(len(into)):
            if register == 0x78:
                into[index] = self._fifo_byte() if index < 7 * words else 0
            else:
                into[index] = self.registers[register + (index if self.registers[0x12] & 4 else 0)]

    def _fifo_byte(self):
        index, offset = self.taken // 7, self.taken % 7 - 1
        self.taken += 1
        if offset < 0:
            return 0x02 << 3 | (index & 3) << 1
        return self.counts(index, offset // 2) >> (offset % 2 * 8) & 255
