"""The integer signal chain and the formats: one source for MicroPython and CPython."""
