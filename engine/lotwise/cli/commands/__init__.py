"""A module for each command, so that it imports only its own job. Its `run` calls and prints."""
