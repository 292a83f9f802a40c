"""Decisions that need all SKUs at once."""
