"""The node's part in the tf tree."""
