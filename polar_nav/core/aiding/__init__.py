"""The aiding sources, one to a file. docs/aiding.md says how to add one."""
