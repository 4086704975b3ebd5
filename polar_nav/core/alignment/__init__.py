"""The kernels of the Gaussian-sum filter that finds heading."""
