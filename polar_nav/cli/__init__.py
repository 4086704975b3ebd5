"""The `polar-nav` command."""
