"""A frequency response, as a Bode plot and for the terminal."""
