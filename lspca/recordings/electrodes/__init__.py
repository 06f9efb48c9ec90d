"""The names and positions of electrodes."""
