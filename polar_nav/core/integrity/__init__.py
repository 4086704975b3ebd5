"""The tests that readings and assumptions must pass, and what follows from them."""
