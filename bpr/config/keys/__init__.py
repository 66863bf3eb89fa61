"""Every key of a config, as a spec that validates it and builds its object."""
