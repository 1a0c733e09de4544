"""Many trials of several methods on the same data, saved as they finish."""
