"""Integration of many runs at once.

Only the model's formulas are generated and compiled per model; the solvers in `kernels` are
compiled once and call them through a pointer. numba is imported only on a cache miss.
"""
