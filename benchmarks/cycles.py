"""How long `bpr drive --franka` takes over a cycle, through Franka's client and its simulator.

The simulator waits for each answer, so no cycle is lost. It exits with 1 if a 99th percentile
misses its target, so run it on an idle machine.
"""

import importlib
import sys
import tempfile
from pathlib import Path

import pandas as pd

from benchmarks.targets import report
from bpr.drive.cycles import BUDGET
from bpr.plants.franka import CYCLE
from bpr.versions import cpu

CASES = {
    "faithful": ["fr3_faithful"],
    "faithful, six axes": ["fr3_faithful", "plant.axes=6"],
    "the paper's": ["fr3_all_limits"],
    "Cartesian impedance": ["fr3_all_limits", "controller.kind=cartesian_impedance"],
}
SHARES = [0.5, 0.99, 1.0]


def main() -> bool:
    sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
    franka_rig = importlib.import_module("franka_rig")
    if reason := franka_rig.unavailable():
        sys.exit(f"Cannot measure, as {reason}.")
    print(f"{cpu()}. 3 s with a 20 N push into the wall. Median, 99th percentile and longest in µs")
    met = []
    with franka_rig.Rig() as rig:
        for name, config in CASES.items():
            with tempfile.TemporaryDirectory() as folder:
                flags = ["--franka", franka_rig.ADDRESS, "--no-realtime", "--yes", "--out", folder]
                arguments = ["drive", *config, "duration=3", *flags]
                seen = rig.run(franka_rig.Case(arguments, push=(0, 0, -20), timed=True))
                if seen.status:
                    sys.exit(seen.output)
                cycles = pd.read_csv(Path(folder, "cycles.csv")).query("stopping == 0")
            answer, busy = (cycles[x].quantile(SHARES).round() for x in ("answer_us", "busy_us"))
            late = (cycles.answer_us > BUDGET).mean()
            print(f"\n{name}: {-1e3 * seen.position[len(cycles) - 1, 2]:.1f} mm deep at the end")
            print("     state to torque:", *answer.astype(int), f"({late:.1%} over {BUDGET})")
            print("     all of a cycle's work:", *busy.astype(int))
            met.append(report("state to torque, 99th percentile", answer[0.99], most=BUDGET))
            met.append(report("all work, 99th percentile", busy[0.99], most=1e6 * CYCLE))
    return all(met)


if __name__ == "__main__":
    sys.exit(not main())
