"""The front end of both regressions. A `Family` supplies what depends on the law.

`matrices` and `formula` read the user's data, `design` checks it, `problem` hands it to the
compiled solver, and `results` describes the fit. Only `formula` needs pandas and formulaic.
"""
