"""From YAML files and overrides to plain data, with the line of every key."""
