"""What is known about a channel from its name and its place on the head."""
