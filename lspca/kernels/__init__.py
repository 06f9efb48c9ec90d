"""Numerical kernels on plain arrays; nothing here knows about labels, files or units."""
