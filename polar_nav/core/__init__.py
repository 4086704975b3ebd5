"""Mathematics on plain numbers. Frames, units and names are set out in docs/architecture.md."""
