"""Readers and atomic writers. They know no inventory theory."""
