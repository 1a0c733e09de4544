"""What a user of the app works on: their choices, their data and the models fitted to it."""
