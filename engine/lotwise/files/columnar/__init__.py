"""Parquet and Arrow, as one file or a folder of parts."""
