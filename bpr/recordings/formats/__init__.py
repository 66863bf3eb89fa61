"""A small reader for each named format. Each gives a `Table`, and `detect` chooses among them."""
