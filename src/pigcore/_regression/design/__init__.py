"""The data of a regression: its response, and the columns of each predictor."""
