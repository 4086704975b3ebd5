"""Text tables: CSV recordings, and solutions as CSV or TUM."""
