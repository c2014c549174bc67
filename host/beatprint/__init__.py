"""Beatprint's host tools."""
