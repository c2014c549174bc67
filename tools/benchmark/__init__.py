"""Speed and size, measured beside peers. docs/speed.md has the figures."""
