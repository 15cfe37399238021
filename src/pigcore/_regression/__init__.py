"""The front end of every regression: a response, named predictors, and a law.

`design` holds the checked data, `formula` makes them from a table, `fitting` finds the maximum for
any law, and `inference` describes it. Only `formula` needs pandas and formulaic.
"""
