"""Many recordings analysed alike, each into a result of its own."""
