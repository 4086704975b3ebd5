"""One subcommand to a file."""
