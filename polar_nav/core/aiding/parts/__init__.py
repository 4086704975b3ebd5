"""What several measurement models share."""
