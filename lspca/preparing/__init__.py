"""From a recording as read to one that is safe to analyse."""
