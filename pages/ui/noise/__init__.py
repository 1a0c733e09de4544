"""The noise of simulated data on Discover and Forecast: a slider, and a study against it."""
