"""NOR flash in RAM, under real littlefs, that can be caught in mid-write or wear out."""

import vfs

BLOCK = 4096
FOLDER = "/flash/beatprint"


class Flash:
    """Calls `on_change(start, data)` for each write and each erase."""

    def __init__(self, image):
        self.memory = bytearray(image)
        self.erases = 0
        self.on_change = lambda start, data: None
        self.worn_out = False

    def mount(self):
        try:
            vfs.umount("/flash")
        except OSError:
            pass
        vfs.mount(vfs.VfsLfs2(self), "/flash")
        return self

    def readblocks(self, block, buffer, offset):
        start = block * BLOCK + offset
        buffer[:] = memoryview(self.memory)[start : start + len(buffer)]

    def writeblocks(self, block, buffer, offset):
        self._change(block * BLOCK + offset, buffer)

    def ioctl(self, operation, block):
        if operation == 6:
            self.erases += 1
            self._change(block * BLOCK, b"\xff" * BLOCK)
        return {4: len(self.memory) // BLOCK, 5: BLOCK}.get(operation, 0)

    def _change(self, start, data):
        if not self.worn_out:
            self.on_change(start, bytes(data))
            self.memory[start : start + len(data)] = data


def formatted(blocks):
    flash = Flash(b"\xff" * (blocks * BLOCK))
    vfs.VfsLfs2.mkfs(flash)
    return flash.mount()
