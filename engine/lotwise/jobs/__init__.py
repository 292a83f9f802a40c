"""The jobs: catalogues, offers, a shared warehouse, sweeps and clusters."""
