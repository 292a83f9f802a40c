"""Loops that forecast demand from past sales."""
