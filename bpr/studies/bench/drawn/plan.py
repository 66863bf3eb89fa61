"""The points of suite 2: each contender on each case of each family, on both arms."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import product
from pathlib import Path
from typing import Any

from bpr.config.load import validate
from bpr.config.reading.layers import Layers
from bpr.errors import InputError
from bpr.storage import OutputFolder
from bpr.studies.bench import suite
from bpr.studies.bench.contenders import by_name, can_follow
from bpr.studies.bench.drawn.cases import Case, Setup
from bpr.studies.bench.drawn.family import Family
from bpr.studies.cache import Cache
from bpr.studies.fingerprint import code_version, digest
from bpr.studies.job import Outcome
from bpr.studies.runner import Point

FORESIGHT = "it is told the force ahead of time (forecast: perfect)"


class DrawnBench:
    """`families` and `arms` are as the user gave them. With none, it has the suite's.

    `draw` comes first, and `points` then fills in `unranked` and `left_out`.
    """

    def __init__(
        self,
        setup: Setup,
        contenders: Mapping[str, Layers],
        families: Sequence[str],
        cases: int,
        seed: int,
        arms: Sequence[str] = (),
    ) -> None:
        self.setup, self.count, self.seed, self.arms = setup, cases, seed, _chosen(arms)
        self.contenders = contenders
        self.unranked: dict[str, str] = {}  # the reason, by contender
        self.left_out: dict[tuple[str, str], str] = {}  # the reason, by contender and family
        self.families = [Family(x) for x in by_name(families, "--family").values()]
        if not self.families:
            names = [*suite.FAMILIES, *suite.SIX_AXIS_FAMILIES]
            if reason := setup.why_not_six_axes():
                self.left_out = {("all", name): reason for name in suite.SIX_AXIS_FAMILIES}
                names = [*suite.FAMILIES]
            self.families = [Family(name, bundled=True) for name in names]
        self.cases: dict[str, list[Case]] = {}  # by family
        for contender in self.contenders.values():  # before the long work
            setup.check(contender)

    def draw(self, folder: Path, progress: Callable[[int, int], None] = lambda *_: None) -> None:
        """Each draw simulates an ideal port, so the folder keeps it for a bench that resumes."""
        OutputFolder(folder, "bench").check([])
        cache, code, total = Cache(folder), code_version(), len(self.families) * self.count
        # Every family's first case comes first, so that a fault in any shows at once.
        for i, (number, family) in enumerate(product(range(1, self.count + 1), self.families), 1):
            key = digest([code, self.setup.content, family.content, self.seed, number])
            if (kept := cache.read(key)) is None:
                kept = Outcome(measured=vars(self.setup.draw(family, self.seed, number)))
                cache.write(key, kept, None)
            self.cases.setdefault(family.name, []).append(Case(**kept.measured))
            progress(i, total)

    def points(self) -> Iterator[Point]:
        """A case's runs follow one another, so that a worker can reuse their ideal port."""
        for family in self.families:
            for case, arm, name in product(self.cases[family.name], self.arms, self.contenders):
                layers = self.setup.layers(family, case, arm, self.contenders[name])
                if reason := _cannot_run(layers):
                    self.left_out[name, family.name] = reason
                    continue
                config = validate(layers)
                if getattr(config.controller, "forecast", None) == "perfect":
                    self.unranked[name] = FORESIGHT
                labels = {"controller": name, "family": family.name, "case": case.number}
                labels |= {"arm": arm, "variant": family.variant(case.number)}
                labels |= {"axes": config.plant.axes, "generator": config.generator.kind}
                yield Point(labels, config)

    def describe(self, family: Family) -> dict[str, Any]:
        """For the record."""
        cases = self.cases[family.name]
        return {
            "description": family.description,
            "digest": digest(family.content)[:8],
            "cases": len(cases),
            "rejected": Counter(rule for case in cases for rule in case.rejected),
        }


def _chosen(given: Sequence[str]) -> list[str]:
    if unknown := [arm for arm in given if arm not in suite.ARMS]:
        raise InputError(f"--arm {unknown[0]}: is no arm. Write {' or '.join(suite.ARMS)}.")
    return [arm for arm in suite.ARMS if arm in given or not given]


def _cannot_run(layers: Layers) -> str | None:
    generators = [layers.data["generator"], *(x["generator"] for x in layers.data["switches"])]
    for kind in (generator["kind"] for generator in generators):
        if not can_follow(layers, kind):
            return f"it cannot express the {kind} generator"
    return None
