"""The parameters: their declarations, their checked values, and the kernels' form of them."""
