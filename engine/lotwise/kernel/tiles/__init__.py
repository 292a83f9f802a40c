"""How a loop reads and solves rows, a tile at a time."""
