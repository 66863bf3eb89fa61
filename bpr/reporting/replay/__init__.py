"""A stored run as a film."""
