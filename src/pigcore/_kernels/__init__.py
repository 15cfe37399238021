"""Compiled loops. They trust their arguments: the Python layer has validated them."""
