"""Files in (`recordings`) and files out (`results`)."""
