"""A batch of SKUs to its plan and its totals. Nothing here opens a file."""
