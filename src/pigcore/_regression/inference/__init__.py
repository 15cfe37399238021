"""What a fit says: its errors, tests, predictions and diagnostics."""
