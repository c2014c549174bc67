"""The simulated board: the real firmware on the real MicroPython interpreter."""

from beatprint.simulator.board import SimulatedBoard
from beatprint.simulator.tools import compile_tree, device_folders, interpreter, module_path

__all__ = ["SimulatedBoard", "compile_tree", "device_folders", "interpreter", "module_path"]
