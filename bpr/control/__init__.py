"""From a reading to a joint torque. Nothing here knows of a plant."""
