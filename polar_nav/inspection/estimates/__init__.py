"""One estimate of the set-up to a file."""
