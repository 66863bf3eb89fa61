"""A Franka arm reports the wrench that it exerts, and a recording is the wrench on the robot."""

import re

# The fields of libfranka's state, and the topics that its ROS packages publish them on.
BASE = re.compile(r"(?i)O.?F.?ext.?hat.?K|external_wrench_in_base_frame")
TOOL = re.compile(r"(?i)K.?F.?ext.?hat.?K|external_wrench_in_stiffness_frame|franka\w*/F_ext\b")


def warnings(source: str, is_scaled: bool, is_turning: bool) -> list[str]:
    """`source` is the name of a force column, with its topic."""
    if not (found := BASE.search(source) or TOOL.search(source)):
        return []
    notes = []
    if not is_scaled:
        notes.append(
            f"Warning: Franka's {found[0]} is the force of the robot on the world, so its sign is "
            "the opposite of ours. Set scale: -1, or scale: 1 to keep it."
        )
    if found.re is TOOL and not is_turning:
        notes.append(f"Franka's {found[0]} is in the tool's axes. See frame and rotation.")
    return notes
