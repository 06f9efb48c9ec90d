"""What every stage shares: errors, limits, notices, options and typed views of the results."""
