"""The regression solver, its columns, and the screen for other peaks."""
