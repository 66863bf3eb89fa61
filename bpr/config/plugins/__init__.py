"""Users' own classes, as kinds that a config can name."""
