"""Flash memory in a file on the host, for littlefs."""

_BLOCK_BYTES = 4096
_BLOCK_COUNT = 4  # ioctl numbers
_BLOCK_SIZE = 5


class Flash:
    """Unbuffered, so killing the process is a power cut. littlefs needs no erase to take effect."""

    def __init__(self, path: str) -> None:
        self._file = open(path, "r+b")  # noqa: SIM115
        self._blocks = self._file.seek(0, 2) // _BLOCK_BYTES

    def readblocks(self, block: int, buffer: bytearray, offset: int) -> None:
        self._file.seek(block * _BLOCK_BYTES + offset)
        self._file.readinto(buffer)

    def writeblocks(self, block: int, buffer: bytearray, offset: int) -> None:
        self._file.seek(block * _BLOCK_BYTES + offset)
        self._file.write(buffer)

    def ioctl(self, operation: int, _: int) -> int:
        if operation == _BLOCK_COUNT:
            return self._blocks
        return _BLOCK_BYTES if operation == _BLOCK_SIZE else 0
