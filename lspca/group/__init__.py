"""Many people: one fit for all of them, and the differences between two groups."""
