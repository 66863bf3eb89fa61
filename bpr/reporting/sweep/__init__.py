"""A sweep: its table, its plots and its report."""
