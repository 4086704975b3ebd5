"""What Nav2 expects of its localization, where the types for it are installed."""
