"""How numba's code is made, kept and loaded. `core/algebra/jit.py` is the kernels' way in."""
