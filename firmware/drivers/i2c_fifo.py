"""What the two accelerometers share: an I2C register file with a FIFO of x, y and z at +-4 g."""

from beatcore.native import const, micropython, ptr8, ptr16
from firmware.sensors import OVERFLOW, Sensor

TYPE_CHECKING = False
if TYPE_CHECKING:
    from machine import I2C

# Samples in one transfer: under 2 ms at 400 kHz, for which the ECG timer's callback has to wait.
_BATCH = const(11)
# More than this is dropped. It fits the smallest FIFO among the MPU-6050's clones.
_MOST_HELD = const(84)
_LOWEST = const(2)


@micropython.viper
def _unpack(samples: ptr16, data: ptr8, slot: int, stop: int, size: int) -> int:
    """Words of 6 bytes are big-endian; those of 7 have a tag and then are little-endian."""
    low = 1
    high = 2 * size - 12
    while slot < stop:
        x = (data[high] << 8 | data[low]) ^ 0x8000
        y = (data[high + 2] << 8 | data[low + 2]) ^ 0x8000
        z = (data[high + 4] << 8 | data[low + 4]) ^ 0x8000
        if x < _LOWEST:
            x = _LOWEST
        if y < _LOWEST:
            y = _LOWEST
        if z < _LOWEST:
            z = _LOWEST
        samples[slot] = x
        samples[slot + 1] = y
        samples[slot + 2] = z
        slot += 3
        low += size
        high += size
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

    @micropython.viper
    def read(self, samples: object, capacity: int) -> int:
        count = int(self._held())
        if count > _MOST_HELD:
            self._empty_fifo()
            return int(OVERFLOW)
        if count > capacity:
            count = capacity
        done = 0
        while done < count:
            batch = count - done
            if batch > _BATCH:
                batch = _BATCH
            data = self._views[batch - 1]
            self._i2c.readfrom_mem_into(self._address, self._data_register, data)
            _unpack(samples, data, 3 * done, 3 * (done + batch), self._word_size)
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
