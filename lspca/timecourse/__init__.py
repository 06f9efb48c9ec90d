"""Many windows of one recording: their components, and the episodes that run through them."""
