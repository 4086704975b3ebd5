"""What happened in a run, and when: all that the summary and the report both tell."""
