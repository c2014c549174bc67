"""Give a board a new key, and keep it in your configuration folder.

From then on flashing, erasing, pairing again and reading samples or logs need the key, and the
board signs its log. Back the key up. Pairing again replaces it, and sets or lifts the lock.
"""

import argparse

from beatprint import console
from beatprint.board import Board
from beatprint.commands import options

EXAMPLE = "beatprint pair --lock"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    how = parser.add_mutually_exclusive_group()
    how.add_argument(
        "--lock", action="store_true", help="also close the REPL, to Ctrl-C, mpremote and install"
    )
    how.add_argument("--unpair", action="store_true", help="take the key off the board instead")
    options.add_json_option(parser)
    options.add_port_option(parser)


def run(arguments: argparse.Namespace) -> int:
    with Board(arguments.port) as board:
        if arguments.unpair:
            board.unpair()
            key, outcome = None, "is unpaired"
        else:
            was_locked = board.status().locked
            key = str(board.pair(locked=arguments.lock))
            outcome = f"is paired{' and locked' if arguments.lock else ''}; its key is {key}"
            if was_locked and not arguments.lock:
                console.say("the REPL is open again; `beatprint pair --lock` closes it")
    if arguments.json:
        console.print_json(
            {"board": board.id, "paired": board.paired, "locked": arguments.lock, "key": key}
        )
    else:
        print(f"board {board.id} {outcome}")
    return 0
