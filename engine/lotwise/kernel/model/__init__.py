"""The model, for one row."""
