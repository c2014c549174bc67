"""One module for each command in `beatprint.cli.COMMANDS`."""
