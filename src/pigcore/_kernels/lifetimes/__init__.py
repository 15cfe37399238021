"""The lifetime families: complete, censored and shifted samples, and the beta-G laws."""
