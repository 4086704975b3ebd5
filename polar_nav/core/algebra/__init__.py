"""Vectors, rotations and matrices, and the compiler that the kernels share."""
