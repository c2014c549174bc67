"""Collecting a board's log, exporting it, and checking that it is whole."""

from beatprint.logs.check import LogCheck, check_log
from beatprint.logs.collection import read_log

__all__ = ["LogCheck", "check_log", "read_log"]
