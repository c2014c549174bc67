"""Remove a board's model, its updated template and its log. The pairing stays.

Records that were not collected are gone for good: run `beatprint logs -o FILE` first.
"""

import argparse

from beatprint.board import Board
from beatprint.commands import options

EXAMPLE = "beatprint erase"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--template", action="store_true", help="only go back to the enrolled template"
    )
    options.add_port_option(parser)


def run(arguments: argparse.Namespace) -> int:
    with Board(arguments.port) as board:
        board.erase(only_template=arguments.template)
    what = "the updated template" if arguments.template else "the model, its template and the log"
    print(f"erased {what} on the board at {board.port}")
    return 0
