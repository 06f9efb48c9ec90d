"""From a spectrum to a fit: selection rules, tuning, inference and stability."""
