"""Compiled loops: arrays in, arrays out. No frames and no I/O."""
