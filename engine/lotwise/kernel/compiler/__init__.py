"""Numba and LLVM plumbing. It knows no inventory theory."""
