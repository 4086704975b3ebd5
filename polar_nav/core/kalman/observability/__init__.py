"""What keeps the filter from learning the errors that no reading shows."""
