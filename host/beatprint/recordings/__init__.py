"""Recordings: what one is, writing one, and making one up."""
