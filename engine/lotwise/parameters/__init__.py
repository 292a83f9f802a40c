"""The vocabulary of parameters, and how constants and columns become kernel inputs."""
