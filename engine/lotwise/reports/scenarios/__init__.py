"""A sweep of scenarios as people read it: the answer in words, and a ranked table."""
