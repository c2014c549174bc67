"""Options that several commands share."""

import argparse
import math
from collections.abc import Sequence
from pathlib import Path

from beatprint.errors import BeatprintError


def positive_number(text: str) -> float:
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not 0 < value < math.inf:
        raise argparse.ArgumentTypeError(f"'{text}' is not a number above 0")
    return value


def check_not_an_input(output: str, inputs: Sequence[str]) -> None:
    if Path(output).resolve() in {Path(path).resolve() for path in inputs if path}:
        raise BeatprintError(f"{output} is one of the inputs; give -o another name")


def add_reading_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--rate", type=positive_number, metavar="HZ", help="sampling rate, if a file does not say"
    )
    parser.add_argument("--channel", metavar="NAME", help="the ECG channel, if a file does not say")


def add_json_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print one JSON object a line")


def add_port_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--port", help="the board's serial port (default: the only board attached)")


def add_plot_option(parser: argparse.ArgumentParser, what: str) -> None:
    parser.add_argument("--plot", metavar="FILE", help=f"draw {what} to a .png, .svg or .pdf file")


def add_model_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--model",
        action="extend",
        nargs="+",
        required=True,
        help="a wearer's model; may be repeated",
    )
