"""What one browser tab knows and does, without any widget."""
