"""The regression solver, its columns, and the kernels of its searches and profiles."""
