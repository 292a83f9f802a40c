"""The compiled entry points, each with its Python caller."""
