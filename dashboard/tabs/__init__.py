"""A folder for each tab, with its `view` and, if it computes anything, its `state`."""
