"""The two IG regressions that have exact inference: a line through the origin, and group means."""
