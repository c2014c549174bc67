"""What the two accelerometers share: an I2C register file with a FIFO of x, y and z at +-4 g."""

from beatcore.native import const, micropython, ptr8, ptr16
from firmware.sensors import OVERFLOW, Sensor

TYPE_CHECKING = False
if TYPE_CHECKING:
    from machine import I2C

# Samples in one transfer: 1.4 ms at 400 kHz, for which the ECG timer's callback has to wait.
_BATCH = const(8)
# More than this is dropped. It fits the smallest FIFO among the MPU-6050's clones.
_MOST_HELD = const(84)
_LOWEST = const(2)


@micropython.viper
def _unpack(samples: ptr16, slot: int, stop: int, data: ptr8, size: int) -> int:
    """Words of 6 bytes are big-endian; those of 7 have a tag and then are little-endian."""
    tag = size - 6
    high = 2 * tag
    low = 1
    while slot < stop:
        for axis in range(3):
            value = (data[high] << 8 | data[low]) ^ 0x8000
            if value < _LOWEST:
                value = _LOWEST
            samples[slot + axis] = value
            high += 2
            low += 2
        high += tag
        low += tag
        slot += 3
    return slot


class I2cFifo(Sensor):
    def __init__(self, i2c: "I2C", address: int, data_register: int, word_size: int) -> None:
        self._i2c = i2c
        self._address = address
        self._data_register = data_register
        self._word_size = word_size
        self._byte = bytearray(1)
        self._pair = bytearray(2)
        # Slicing allocates, so there is a view ready for every length of transfer.
        data = memoryview(bytearray(_BATCH * word_size))
        self._views = [data[: (index + 1) * word_size] for index in range(_BATCH)]

    def read(self, samples: ptr16, capacity: int) -> int:
        held = self._held()
        if held > _MOST_HELD:
            self._empty_fifo()
            return OVERFLOW
        count = min(held, capacity)
        done = 0
        while done < count:
            batch = min(count - done, _BATCH)
            data = self._views[batch - 1]
            self._i2c.readfrom_mem_into(self._address, self._data_register, data)
            _unpack(samples, 3 * done, 3 * (done + batch), data, self._word_size)
            done += batch
        return count

    def _held(self) -> int:
        """Whole samples in the FIFO."""
        raise NotImplementedError

    def _empty_fifo(self) -> None:
        raise NotImplementedError

    def _get(self, register: int, into: bytearray) -> bytearray:
        self._i2c.readfrom_mem_into(self._address, register, into)
        return into

    def _set(self, register: int, value: int) -> None:
        self._byte[0] = value
        self._i2c.writeto_mem(self._address, register, self._byte)
