"""From a recording to its spectrum."""
