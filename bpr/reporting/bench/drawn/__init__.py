"""The report of suite 2."""
