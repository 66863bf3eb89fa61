"""The points of a bench: each contender, with and without assists, on each scenario."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import product
from typing import Any

from bpr.config.keys.run import RunConfig
from bpr.config.load import read_layers, validate
from bpr.config.reading.bundled import bundled, find
from bpr.config.reading.layers import Layers
from bpr.studies.bench import suite
from bpr.studies.bench.contenders import (
    by_name,
    can_follow,
    first_comment,
    read_contender,
    with_contender,
)
from bpr.studies.bench.other_arms import TRANSLATIONS, translate
from bpr.studies.results import Labels
from bpr.studies.runner import Point


@dataclass
class Bench:
    """`controllers` and `scenarios` are as the user gave them: names or paths."""

    config: str
    overrides: Sequence[str]
    controllers: Sequence[str]
    scenarios: Sequence[str]
    factorial: bool = False  # the observer and the guard each alone, too
    inexpressible: list[Labels] = field(default_factory=list)  # filled in by `points`

    def __post_init__(self) -> None:
        self._contenders = by_name(self.controllers, "--controller")
        self._scenarios = by_name(self.scenarios, "--scenario")
        self._pinned = {override.partition("=")[0].strip() for override in self.overrides}

    def description(self, scenario: str) -> str:
        return first_comment(find(self._scenarios[scenario], "scenario"))

    def points(self) -> Iterator[Point]:
        seen = set()
        for scenario, source in self._scenarios.items():
            world = self._world(source)
            for name, (observer, guard) in product(self._contenders, self._assists()):
                layers = self._with_contender(world, name, observer, guard)
                for kind in self._generators(layers):
                    for point in self._runs(layers, name, kind, scenario):
                        if (key := tuple(point.labels.values())) not in seen:
                            seen.add(key)
                            yield point

    def map_points(self) -> Iterator[Point]:
        """The stability map: with the first generator, the observer and the guard."""
        world = self._world(suite.MAP_SCENARIO)
        for name in self._contenders:
            layers = self._with_contender(world, name, True, True)
            layers.set("generator.kind", self._generators(layers)[0], "the bench")
            if not _expresses(layers):
                continue
            for delay, stiffness in product(suite.MAP_DELAYS, suite.MAP_STIFFNESSES):
                settings = {"sensor.delay": delay, "contact.stiffness": stiffness}
                point = layers.copy()
                for key, value in (settings | {"duration": suite.MAP_DURATION}).items():
                    point.set(key, value, "the stability map")
                labels = {"controller": name, "delay": delay, "stiffness": stiffness}
                yield Point(labels, validate(point))

    def _world(self, scenario: str) -> Layers:
        layers, path = read_layers(self.config, scenario), find(scenario, "scenario")
        if path.stem in TRANSLATIONS and path == bundled("scenario")[path.stem]:
            before = read_layers(self.config, "push_down")
            if (base := validate(self._overridden(before, "plant"))).plant.kind == "mujoco":
                translate(path.stem, layers, before, base)
        return layers

    def _assists(self) -> list[tuple[bool, bool]]:
        alone = [(True, False), (False, True)] if self.factorial else []
        return [(True, True), *alone, (False, False)]

    def _with_contender(self, world: Layers, name: str, observer: bool, guard: bool) -> Layers:
        layers = with_contender(world, contender := read_contender(self._contenders[name]))
        layers.data["observer"] = observer and (contender.data.get("observer") or True)
        layers.data["guard"] = guard
        return self._overridden(layers, skip="" if observer else "observer.")

    def _overridden(self, layers: Layers, only: str = "", skip: str = "") -> Layers:
        layers = layers.copy()
        for override in self.overrides:
            if override.startswith(only) and not (skip and override.startswith(skip)):
                layers.add_override(override)
        return layers

    def _generators(self, layers: Layers) -> list[str]:
        """The standard two, and the config's own. Naming a kind on the command line picks it."""
        if not isinstance(generator := layers.data["generator"], dict):
            validate(layers)
        if self._pinned & {"generator", "generator.kind"}:
            return [generator["kind"]]
        return list(dict.fromkeys([*suite.GENERATORS, generator["kind"]]))

    def _runs(self, layers: Layers, name: str, kind: str, scenario: str) -> Iterator[Point]:
        layers = layers.copy()
        layers.set("generator.kind", kind, "the bench")
        labels: dict[str, Any] = {
            "controller": name,
            "observer": bool(layers.data["observer"]),
            "guard": layers.data["guard"],
            "generator": kind,
            "scenario": scenario,
        }
        if not _expresses(layers):
            self.inexpressible.append(labels)
            return
        config = validate(layers)
        for seed in range(config.seed, config.seed + (suite.SEEDS if _is_random(config) else 1)):
            yield Point(labels | {"seed": seed}, config.model_copy(update={"seed": seed}))


def _expresses(layers: Layers) -> bool:
    return can_follow(layers, layers.data["generator"]["kind"])


def _is_random(config: RunConfig) -> bool:
    sensor = config.sensor
    noise = sensor.noise, sensor.encoder_noise, sensor.encoder_velocity_noise
    return any(noise) or config.timing.drop_probability > 0
