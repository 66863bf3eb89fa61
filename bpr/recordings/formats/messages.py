"""From the messages of one ROS topic to a table, in the order of their stamps."""

from collections.abc import Collection, Sequence

import numpy as np

from bpr.recordings.samples import Choice, Places, RecordingError, Table
from bpr.recordings.sequence import in_order

MESSAGES = Places("message")
YEAR = 365 * 86_400 * 10**9  # ns


def check_one_frame(frames: Collection[str], topic: str) -> None:
    if len(frames) > 1:
        names = " and ".join(repr(frame[:80]) for frame in sorted(frames)[:2])
        raise RecordingError(
            f"{topic} mixes the frames {names}. Filter it to one sensor's messages", "topic"
        )


def tabulate(
    origin: str, header: str, rows: Sequence[str], stamps: Sequence[int], choice: Choice, mend: str
) -> Table:
    """`stamps` are in ns, and empty if they are not the clock. `mend` names another clock."""
    order, notes = np.arange(len(rows)), list[str]()
    if stamps and choice.rate is None:
        if min(stamps) == 0 and max(stamps) > YEAR:
            raise RecordingError(f"it has no stamp. {mend}", "time", stamps.index(0) + 1, MESSAGES)
        times = np.array([(stamp - stamps[0]) / 1e9 for stamp in stamps])
        order, notes = in_order(times, order + 1, MESSAGES, mend)
    text = "\n".join([header, *(rows[i] for i in order.tolist()), ""])
    places = Places(MESSAGES.noun, [0, *(order + 1).tolist()])
    return Table(text, origin, notes=tuple(notes), places=places)
