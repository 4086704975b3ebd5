"""The kernels of the fixed-interval smoother."""
