"""The engine's parameters, the checked values of all, and the kernels' form of them."""
