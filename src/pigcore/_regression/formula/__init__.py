"""Formulas. formulaic parses them and says what their columns mean; factors stay codes."""
