"""Finding the maximum of any law's likelihood, and of responses simulated from it."""
