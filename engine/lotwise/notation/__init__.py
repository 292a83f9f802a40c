"""Numbers and headers as people type them."""
