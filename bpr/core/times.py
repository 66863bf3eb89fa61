"""The time scales that the faithful controller's stages share."""

BRIEF = 1e-3  # s. No lag is known more closely, and what is quicker in a reading is noise.
RECENT = 0.12  # s, of every running mean: longer than a bounce, and shorter than a hand's stroke
