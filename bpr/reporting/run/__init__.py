"""One run: its picture, its summary and its report."""
