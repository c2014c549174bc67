"""Talking to a board, real or simulated, over its serial port."""

from beatprint.board.client import Board
from beatprint.board.ports import find_port, open_port
from beatprint.board.status import Status
from beatprint.board.stream import Block, Event, Stream

__all__ = ["Block", "Board", "Event", "Status", "Stream", "find_port", "open_port"]
