"""What programs may rely on. released.json only ever grows: add new names to it, and drop none."""

import dataclasses
import importlib
import inspect
import json
import re
import shlex
from pathlib import Path

import pytest

import beatprint
from beatprint.cli import COMMANDS, make_parser

RELEASED = json.loads(Path(__file__).with_name("released.json").read_text())
API_PAGE = Path(__file__).parents[2] / "docs" / "api.md"


def help_of(command, capsys):
    with pytest.raises(SystemExit):
        make_parser([command]).parse_args([command, "--help"])
    return capsys.readouterr().out


def arguments_of(dotted):
    thing = beatprint
    for name in dotted.split("."):
        thing = getattr(thing, name)
    return [name for name in inspect.signature(thing).parameters if name != "self"]


@pytest.mark.parametrize("command", COMMANDS)
def test_help_has_an_example_that_parses(command, capsys):
    example = importlib.import_module(f"beatprint.commands.{command}").EXAMPLE
    assert example in help_of(command, capsys)
    for line in example.splitlines():
        words = shlex.split(line, comments=True)[1:]
        assert words[0] == command
        assert make_parser(words).parse_args(words).run


def test_commands_keep_their_options(capsys):
    for command, options in RELEASED["commands"].items():
        usage = help_of(command, capsys).partition("\n\n")[0]
        assert set(options.split()) <= set(re.findall(r"(?<![\w-])--?[a-z][\w-]*", usage)), command
    assert set(RELEASED["commands"]) == set(COMMANDS)


def test_functions_keep_their_arguments():
    for name, arguments in RELEASED["arguments"].items():
        assert arguments_of(name)[: len(arguments.split())] == arguments.split(), name


def test_results_keep_their_fields():
    for name, fields in RELEASED["fields"].items():
        own = {field.name for field in dataclasses.fields(getattr(beatprint, name))}
        assert set(fields.split()) <= own, name


@pytest.mark.parametrize("name", beatprint.__all__)
def test_every_public_name_loads_and_is_documented(name):
    assert getattr(beatprint, name).__doc__
    assert f"`{name}" in API_PAGE.read_text()
