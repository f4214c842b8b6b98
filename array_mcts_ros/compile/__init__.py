"""Turns plain Python into kernels. No other package uses numba's or LLVM's insides."""
