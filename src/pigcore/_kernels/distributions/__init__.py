"""Densities, tails, quantiles and variates, and the reference laws of tests."""
