"""How a filter starts, and finds its heading."""
