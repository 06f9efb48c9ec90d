"""What one browser tab holds: the user's choices and the fits that follow. No widgets."""
