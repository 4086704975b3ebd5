"""What is wrong with the data or the filter, in words. Nothing here changes the solution."""
