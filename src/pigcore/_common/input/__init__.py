"""Reading what a procedure is given: samples, labels, censored data and options for draws."""
