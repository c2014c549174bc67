"""Every figure in docs/accuracy.md. Run `python -m tools.accuracy --help`."""
