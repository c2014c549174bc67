"""A stand-in for the ESP32 port's `machine`, which refuses what the port or the chip would."""

import world

# Pins that a module leaves free: not those of its flash, its octal PSRAM, USB or the console.
_FREE_PINS = {
    "esp32": (0, 2, 4, 5, 12, 13, 14, 15, 18, 19, 21, 22, 23, 25, 26, 27, 32, 33, 34, 35, 36, 39),
    "esp32s3": tuple(range(19)) + (21, 38, 39, 40, 41, 42, 45, 46, 47, 48),
    "esp32c3": tuple(range(11)),
}
_ADC1_PINS = {"esp32": range(32, 40), "esp32s3": range(1, 11), "esp32c3": range(5)}
_TIMERS = {"esp32": range(4), "esp32s3": range(4), "esp32c3": range(2)}
_SPI_BUSES = {"esp32": (1, 2), "esp32s3": (1, 2), "esp32c3": (1,)}
_I2C_BUSES = {"esp32": (0, 1), "esp32s3": (0, 1), "esp32c3": (0,)}
_ADC_TOP_MV = (950, 1250, 1750, 3100)
_ENODEV = 19

PWRON_RESET, HARD_RESET, WDT_RESET, DEEPSLEEP_RESET, SOFT_RESET = 1, 2, 3, 4, 5


def _require(condition, message):
    if not condition:
        raise ValueError(message)


def _input_only(number):
    return world.chip == "esp32" and number >= 34


def freq():
    return 160_000_000


def idle():
    world.idle(1000)


def reset():
    raise world.Reset(0)


def reset_cause():
    return PWRON_RESET


def unique_id():
    return b"\x24\x0a\xc4\x03\x0a\x0d"


class Pin:
    IN, OUT = 1, 3
    PULL_DOWN, PULL_UP = 1, 2

    def __init__(self, id, mode=-1, pull=-1, *, value=None):
        _require(id in _FREE_PINS[world.chip], "invalid pin")
        _require(mode != Pin.OUT or not _input_only(id), "pin can only be input")
        _require(pull == -1 or not _input_only(id), "pin has no pull resistors")
        self.id, self._mode, self._pull = id, mode, pull
        self._source = world.find("ad8232", lo_plus=id) or world.find("ad8232", lo_minus=id)
        self._selects = world.find("max30003", cs=id)
        world.levels.setdefault(id, 0)
        if value is not None:
            self(value)

    def __call__(self, level=None):
        if level is None:
            if self._mode == Pin.OUT:
                return world.levels[self.id]
            if self._source and self._source.plugged:
                return self._source.level(self.id)
            return int(self._pull == Pin.PULL_UP)
        _require(self._mode == Pin.OUT, "pin is not an output")
        level = 1 if level else 0
        if self.id in world.watched and level != world.levels[self.id]:
            world.level_changes.append((world.now_us / 1e6, self.id, level))
        world.levels[self.id] = level
        if self._selects:
            self._selects.select(not level)
        return None

    value = __call__


class ADC:
    ATTN_0DB, ATTN_2_5DB, ATTN_6DB, ATTN_11DB = 0, 1, 2, 3

    def __init__(self, pin, *, atten=0):
        _require(pin.id in _ADC1_PINS[world.chip], "not on ADC1")
        self._source = world.find("ad8232", output=pin.id)
        self._top_mv = _ADC_TOP_MV[atten]

    def read_uv(self):
        millivolts = self._source.output_mv() if self._source and self._source.plugged else 0
        world.now_us += 30
        return 1000 * max(142, min(self._top_mv, millivolts))


class Timer:
    ONE_SHOT, PERIODIC = 0, 1

    def __init__(self, id):
        _require(id in _TIMERS[world.chip], "invalid timer")
        self.id = id

    def init(self, *, mode=1, freq, callback, hard=False):
        _require(not hard, "hard Timers are not implemented")
        _require(mode == Timer.PERIODIC, "only periodic timers are modelled")
        self.deinit()
        self.callback = callback
        self.period_us = 1_000_000 // freq
        self.due_us = world.now_us + self.period_us
        world.timers.append(self)

    def deinit(self):
        for timer in world.timers:
            if timer.id == self.id:
                world.timers.remove(timer)


class WDT:
    """It cannot be stopped, but making it again sets a new timeout."""

    def __init__(self, id=0, timeout=5000):
        _require(id == 0 and 0 < timeout < 1 << 30, "WDT timeout")
        world.watchdog_ms = timeout
        self.feed()

    def feed(self):
        world.fed_us = world.now_us


class SPI:
    def __init__(self, id, baudrate=500_000, *, polarity=0, phase=0, sck, mosi, miso):
        _require(id in _SPI_BUSES[world.chip], "SPI doesn't exist")
        _require(not _input_only(sck.id) and not _input_only(mosi.id), "pin can only be input")
        self._baudrate = baudrate
        self._device = world.find("max30003", sck=sck.id, mosi=mosi.id, miso=miso.id)
        if (polarity, phase) != (0, 0) or baudrate > 12_000_000:
            self._device = None

    def _exchange(self, byte):
        return self._device.exchange(byte) if self._device else 0

    def _spend(self, length):
        world.transfer(30 + 8_000_000 * length // self._baudrate)

    def write(self, data):
        for index in range(len(data)):
            self._exchange(data[index])
        self._spend(len(data))

    def readinto(self, into, write=0):
        for index in range(len(into)):
            into[index] = self._exchange(write)
        self._spend(len(into))

    def write_readinto(self, data, into):
        _require(len(data) == len(into), "buffers must be the same length")
        for index in range(len(data)):
            into[index] = self._exchange(data[index])
        self._spend(len(data))

    def deinit(self):
        self._device = None


class I2C:
    def __init__(self, id, *, scl, sda, freq=400_000, timeout=50_000):
        _require(id in _I2C_BUSES[world.chip], "I2C doesn't exist")
        _require(not _input_only(scl.id) and not _input_only(sda.id), "pin can only be input")
        _require(freq <= 400_000, "too fast for the MPU-6050")
        self._freq = freq
        self._devices = {
            device.address: device
            for device in world.devices
            if (device.pins.get("scl"), device.pins.get("sda")) == (scl.id, sda.id)
        }

    def _addressed(self, address):
        world.transfer(150)
        device = self._devices.get(address)
        if not device or not device.plugged:
            raise OSError(_ENODEV)
        return device

    def readfrom_mem_into(self, address, register, into):
        self._addressed(address).read(register, into)
        world.transfer(9_000_000 * len(into) // self._freq)

    def writeto_mem(self, address, register, data):
        self._addressed(address).write(register, data)
        world.transfer(9_000_000 * len(data) // self._freq)
