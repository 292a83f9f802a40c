"""Grids of parameters, and catalogues under many scenarios."""
