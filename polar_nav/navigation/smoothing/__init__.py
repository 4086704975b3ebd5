"""The fixed-interval smoother over a whole recording."""
