"""IG regression with random effects."""
