"""The logs of ATI's demo programs for Net F/T and DAQ sensors. Neither has a usable clock."""

import re
from collections.abc import Sequence

from bpr.recordings.layout import NUMBER, SEPARATORS, Row, first_lines, split
from bpr.recordings.samples import Choice, RecordingError, Table

NET_WRENCH = "fx", "fy", "fz", "tx", "ty", "tz"
TIME_OF_DAY = re.compile(r"\d:(\d\d):(\d\d)")
# 0x80010000 says only that a threshold of the user's was passed.
FAULT = re.compile(r"0x(?!80010000)0*[1-9a-fA-F][\da-fA-F]*")
DAQ_SETTING = re.compile(r"(?i)(effective )?frequency|averaging level|f/t s|time started")


def read_net(text: str, choice: Choice) -> Table | None:
    """Packets are numbered, so time comes from those numbers and the rate in the head."""
    lines = first_lines(text)
    header, separator, names = _header(lines, "rdt sequence", "f/t sequence")
    if not names:
        return None
    names = [name.lower() for name in names]
    counter = next(i for i, name in enumerate(names) if name.startswith("rdt sequence"))
    head, rows = lines[:header], [split(line, separator) for line in lines[header + 1 :]]
    rate, notes = _setting(head, "RDT Sample Rate"), _faults(text, header)
    if not (rate or choice.rate or choice.time) and "status (hex)" in names:
        raise RecordingError("its head states no RDT Sample Rate. Set rate in Hz", "rate")
    if rate and rows and not choice.rate:
        last = text[-1000:].rstrip().rpartition("\n")[2]
        notes += _check_rate(rate, rows[0], split(last, separator), counter)

    force, torque = (_setting(head, f"Counts per Unit {part}") for part in ("Force", "Torque"))
    cells = [x for row in rows for name, x in zip(names, row, strict=False) if name in NET_WRENCH]
    counts = 1.0, 1.0
    if force and _are_counts(cells, force):
        counts = force, torque or force
        notes.append(f"Its numbers are counts, {force:g} to the unit of force.")
    return Table(
        text,
        "an ATI Net F/T log",
        notes=tuple(notes),
        separator=separator,
        counts=counts,
        counter=counter,
        rate=rate,
    )


def read_daq(text: str, choice: Choice) -> Table | None:
    """Its settings follow the names in their row. Each sample is the mean of several readings."""
    lines = first_lines(text)
    header, separator, cells = _header(lines, "averaging level", "frequency")
    head = [*[""] * header, "\n".join(cells)]
    frequency, level = _setting(head, "Frequency"), _setting(head, "Averaging Level")
    if frequency is None or level is None:
        return None
    names = [cell for cell in cells if not DAQ_SETTING.match(cell)]
    if "G0" in names and not choice.scaled:
        raise RecordingError(
            "it holds the strain gauges' voltages, which need the sensor's calibration matrix. "
            "Record forces and torques instead",
            row=header + 1,
        )
    # The rows have cells under the settings only if another program has saved them since.
    below = split("".join(lines[header + 1 : header + 2]), separator)
    if len(below) >= len(cells):
        names = [cell if cell in names else "setting" for cell in cells]
    rest = text.split("\n", header + 1)[header + 1 :]
    return Table(
        "\n".join([*lines[:header], separator.join(f'"{name}"' for name in names), *rest]),
        f"an ATI DAQ log of {frequency:g} Hz, averaged over {level:g} readings",
        separator=separator,
        rate=frequency / level,
    )


def _header(lines: Sequence[str], *starts: str) -> tuple[int, str, Row]:
    """The index, separator and cells of the line with a cell for each of `starts`, if any."""
    for i, line in enumerate(lines):
        for separator in SEPARATORS if starts[0] in line.lower() else ():
            cells = split(line, separator)
            if all(any(cell.lower().startswith(start) for cell in cells) for start in starts):
                return i, separator, cells
    return 0, "", []


def _setting(head: Sequence[str], name: str) -> float | None:
    for row, line in enumerate(head, 1):
        if found := re.search(rf"(?i){name}[^\w-]+(-?\d+(?:[.,]\d+)?(?:E[-+]?\d+)?)", line):
            value = float(found[1].replace(",", "."))
            if re.fullmatch(r"\d{1,3},\d{3}", found[1]) or not 1e-9 < value < 1e15:
                problem = f"{name} is {found[1]!r}. Write a positive number with no separator"
                raise RecordingError(problem, row=row)
            return value
    return None


def _are_counts(cells: Row, per_unit: float) -> bool:
    """A log may hold whole counts. The demo divides them first, and still states the divisor."""
    cells = [cell.replace(",", ".").replace("−", "-") for cell in cells if NUMBER.fullmatch(cell)]
    sizes = [abs(float(cell.removesuffix("."))) for cell in cells]
    least = max(per_unit / 1000, 1000 * any("." in cell for cell in cells))
    return all(size.is_integer() for size in sizes) and max(sizes, default=0) > least


def _check_rate(rate: float, first: Row, last: Row, counter: int) -> list[str]:
    """The demo reads the rate once, at its start. The time of day shows if it has changed since."""
    ends = []
    for row in first, last:
        time = TIME_OF_DAY.search(" ".join(row))
        if not time or not re.fullmatch(r"\d{1,10}", "".join(row[counter : counter + 1])):
            return []
        ends.append((int(row[counter]), 60 * int(time[1]) + int(time[2])))
    counted = (ends[1][0] - ends[0][0]) % 2**32 / rate
    off = (ends[1][1] - ends[0][1] - counted + 1800) % 3600 - 1800
    if abs(off) <= 2 + 0.05 * counted:
        return []
    return [
        f"Warning: its times of day span about {counted + off:.0f} s, so the stated rate may be "
        "wrong. If it is, set rate in Hz."
    ]


def _faults(text: str, header: int) -> list[str]:
    body = "".join(text.split("\n", header + 1)[header + 1 :])
    if not (first := FAULT.search(body)):
        return []
    row, count = header + 2 + body.count("\n", 0, first.start()), len(FAULT.findall(body))
    return [
        f"Warning: the sensor reports a fault such as saturation, with status {first[0]}, in row "
        f"{row}. Rows with a fault: {count:,}."
    ]
