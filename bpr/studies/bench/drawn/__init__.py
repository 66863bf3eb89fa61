"""Suite 2: cases that are drawn at random from families of ranges."""
