"""What makes the solver fast. None of it is needed to follow the method.

- `compiling`: Numba's options, and its known releases.
- `caching`: Numba's disk cache, made to survive a damaged file and a full disk.
- `first_run`: compiling ahead of use, and telling the user about it.
- `tasks`: cutting work into chunks, sharing them among threads and reporting progress.
- `stacks`: Gram matrices, Cholesky factors and eigenvalues of many small matrices.
- `sine`: all the sine tapers of a segment from one FFT.
- `vectors`, `lanes`: hand-written LLVM code for `soap` and for `stacks`.
- `plain`: what replaces those two on an unknown release of Numba or llvmlite.
"""
