"""Running a controller live: under the mouse, and on a Franka."""
