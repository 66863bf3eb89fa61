"""How many of a bench's runs no controller could make clean, by a linear program.

    python -m benchmarks.reachable outputs/bench4

A torque arm's commanded force `u = Λ a - f` starts at zero, and its size, its rate and the port's
speed are limited. The program finds the `u` that keeps the port nearest to the ideal one, from the
first tick on which anything moves. If even that strays past the verdict's bound, every controller
is `off`. It is generous: it knows the future, has no lag and no limit on the joints, and counts
only the error along the ideal motion. `Λ` is that of the start, and the port has three axes.
"""

import sys
from multiprocessing import Pool
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.optimize import linprog

import bpr
from bpr.core.arm.dynamics import ArmModel
from bpr.core.limits.box import CommandLimit, CommandRateLimit, SpeedLimit
from bpr.judge.comparison import Comparison
from bpr.judge.ideal import ideal_motion

TICKS = 200  # that are looked at, unless the ideal port touches something before
EVERY = 4  # ticks, over which the rate of `u` is held


def least_share(path: Path) -> float:
    """The least that the error can be, over its bound. Zero where the program does not apply."""
    result = bpr.run(config := bpr.load_config(path))
    task, robot = result.trace.task, result.trace.task.robot
    limits = {type(x): x for x in task.limits}
    if robot is None or task.axes != 3 or CommandRateLimit not in limits:
        return 0.0
    beside = Comparison(result.trace, result.ideal, ideal_motion(task, result.trace.length))
    first = max(int(beside.ideal.position.any(axis=1).argmax()) - 1, 0)
    count = int(np.append(beside.ideal.contact[first : first + TICKS].any(axis=1), True).argmax())
    if (knots := count // EVERY) < 2:
        return 0.0

    arm = ArmModel(config.hardware().believed(robot))
    arm.update(robot.q0, 0 * robot.q0)
    mobility, h = arm.jacobian @ np.linalg.solve(arm.inertia, arm.jacobian.T), task.tick
    ticks, at = slice(first, first + knots * EVERY), slice(EVERY - 1, None, EVERY)
    # Each is (ticks, 3, unknowns + 1): linear in the rates, with the push's part last.
    rate = np.kron(np.eye(knots).repeat(EVERY, axis=0), np.eye(3)).reshape(-1, 3, 3 * knots)
    u = h * rate.cumsum(axis=0)
    v = h * (mobility @ np.dstack((u, task.push[ticks]))).cumsum(axis=0)
    x, ideal = h * v.cumsum(axis=0)[at], beside.ideal.position[ticks][at]

    way = ideal / (np.linalg.norm(ideal, axis=1, keepdims=True) + 1e-300)
    ahead, bound = np.einsum("ki,kij->kj", way, x), beside.bound[ticks][at]
    excused = sum(
        np.linalg.norm((a.position - beside.unhindered.position)[ticks][at], axis=1)
        for a in (beside.misled, beside.ideal)
    )
    rows = [np.column_stack((-ahead[:, :-1], -bound))]
    most = [ahead[:, -1] + excused - np.linalg.norm(ideal, axis=1)]
    for kind, y in (SpeedLimit, v[at]), (CommandLimit, np.pad(u[at], ((0, 0), (0, 0), (0, 1)))):
        for sign in (1, -1) * (kind in limits):
            rows.append(np.pad(sign * y[..., :-1].reshape(-1, 3 * knots), ((0, 0), (0, 1))))
            most.append((limits[kind].upper - sign * y[..., -1]).ravel())
    quickest = float(limits[CommandRateLimit].upper)
    ranges = [(-quickest, quickest)] * (3 * knots) + [(0, None)]
    found = linprog(np.eye(3 * knots + 1)[-1], np.vstack(rows), np.hstack(most), bounds=ranges)
    return float(found.fun) if found.success else 0.0


def main(folder: Path) -> None:
    runs = pd.read_csv(folder / "results.csv", dtype={"faults": str})
    runs = runs[runs.controller == "faithful"]
    off = runs[runs.faults.str.contains("off", na=False)]  # any other run is its own proof
    with Pool() as pool:
        beyond = np.array(pool.map(least_share, [folder / x for x in off.config])) > 1
    runs = runs.assign(reachable=~runs.index.isin(off.index[beyond]))
    print("The most that any controller could have clean, in %")
    by_family = 100 * runs.pivot_table("reachable", "family", "arm")
    print(by_family[by_family.min(axis=1) < 100].round().to_string())
    print((100 * runs.groupby("arm").reachable.mean()).round(1).to_string())


if __name__ == "__main__":
    main(Path(sys.argv[1]))
