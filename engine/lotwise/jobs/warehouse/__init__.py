"""One owned warehouse, divided among all SKUs."""
