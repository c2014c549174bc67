"""Options that several commands share."""

import argparse
import math


def positive_number(text: str) -> float:
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not 0 < value < math.inf:
        raise argparse.ArgumentTypeError(f"'{text}' is not a number above 0")
    return value


def add_reading_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--rate", type=positive_number, metavar="HZ", help="sampling rate, if a file does not say"
    )
    parser.add_argument("--channel", metavar="NAME", help="the ECG channel, if a file does not say")


def add_json_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print one JSON object a line")


def add_port_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--port", help="the board's serial port (default: the only board attached)")
