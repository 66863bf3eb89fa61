"""Which columns hold the wrench and the time, and in what units: as set, or else as named."""

from bpr.recordings import names, units
from bpr.recordings.head import with_stated_unit
from bpr.recordings.layout import Layout
from bpr.recordings.names import AXES, Column
from bpr.recordings.samples import Choice, RecordingError, Table

Clock = tuple[Column, ...]  # one column, or whole seconds and their fraction


def choose_wrench(layout: Layout, choice: Choice) -> tuple[list[Column | None], list[str]]:
    """A column for each axis, with None where there is no force or moment, and notes."""
    columns, notes = layout.columns, []
    chosen: list[Column | None]
    if choice.columns is not None:
        chosen = [None if x is None else names.pick(columns, x, "columns") for x in choice.columns]
    else:
        sensor = names.find_forces(columns, min(choice.axes, 3))
        forces = [sensor.pop(axis) for axis in AXES[: choice.axes]]
        chosen = [*forces, *(names.find_moments(columns, forces) if choice.axes == 6 else [])]
        notes = [f"The plant has no {x} axis, so {c} is left out." for x, c in sensor.items()]
    # Beside named forces, other columns may hold a position, which the head's unit is not for.
    named = [force for sensor in names.sensors(columns) for force in sensor.values()]
    for axis, column in enumerate(chosen):
        if column and (axis >= 3 or column in named or not named):
            chosen[axis] = with_stated_unit(column, "force" if axis < 3 else "moment", layout.head)
    return chosen + [None] * (choice.axes - len(chosen)), notes


def choose_clocks(layout: Layout, force: Column, table: Table, choice: Choice) -> list[Clock]:
    """In order of trust. None at all where a rate takes their place."""
    clocks: list[Clock]
    if choice.time is not None:
        clocks = [tuple(names.pick(layout.columns, x, "time") for x in choice.time)]
    elif choice.rate or table.rate:
        clocks = []
    elif table.clock is not None:
        clocks = [(layout.columns[table.clock],)]
    else:
        clocks = names.find_clocks(layout.columns, force)
    if choice.time_unit:
        return clocks
    return [(with_stated_unit(first, "time", layout.head), *rest) for first, *rest in clocks]


def size_in_si(column: Column, axis: int, choice: Choice) -> float:
    """The column's unit in N, or from the fourth axis on in N·m."""
    size = units.newtons(column.unit) if axis < 3 else units.newton_metres(column.unit)
    if size is None and not choice.scaled:
        kind, unit = ("force", "newtons") if axis < 3 else ("moment", "N·m")
        raise RecordingError(
            f"{column} is in {column.unit!r}, which is no known unit of {kind}. Set scale to the "
            f"{unit} that one of them stands for",
            "scale",
        )
    return size or 1.0
