"""The controllers of a bench, as users name them."""

import copy
from collections.abc import Sequence
from pathlib import Path

from bpr.config.keys.controllers import CONTROLLERS
from bpr.config.reading.bundled import bundled, find
from bpr.config.reading.layers import Layers
from bpr.errors import InputError
from bpr.studies.bench.suite import TUNED
from bpr.text import decode, slug

CONTENDER_KEYS = ("controller", "observer", "guard")


def by_name(given: Sequence[str], option: str) -> dict[str, str]:
    named = {Path(source).stem: source for source in given}
    if len({slug(name).lower() for name in named}) < len(set(given)):  # as names of files
        raise InputError(f"{option}: two files have the same name. Rename one.")
    return named


def first_comment(path: Path) -> str:
    """What a file is for: its first line, if that is a comment."""
    first = decode(path.read_bytes())[0].removeprefix("---\n").partition("\n")[0]
    return first.lstrip("# ") if first.startswith("#") else ""


def read_contenders(sources: Sequence[str]) -> dict[str, Layers]:
    return {name: tuned_contender(x) for name, x in by_name(sources, "--controller").items()}


def tuned_contender(source: str) -> Layers:
    """As suite 2 runs it: a bundled one has the settings that were tuned for that suite."""
    layers = read_contender(source)
    if source in TUNED and find(source, "controller") == bundled("controller")[source]:
        for key, value in TUNED[source].items():
            layers.set(f"controller.{key}", value, "the bench")
    return layers


def read_contender(source: str) -> Layers:
    """A file, a bundled contender, or just a kind, such as a plugin's, with its defaults."""
    layers = Layers()
    try:
        path = find(source, "controller")
    except InputError as error:
        if source not in CONTROLLERS.names():
            raise InputError(f"--controller {error} A plugin's kind will do too.") from None
        layers.set("controller.kind", source, "--controller")
        layers.data |= {"observer": True, "guard": True}
        return layers
    layers.add_file(path)
    keys = {key for document in layers.documents for key in document.data}
    if others := sorted(keys - {*CONTENDER_KEYS, "format", "name"}):
        raise InputError(
            f"{layers.place((others[0],))}: {others[0]}: a contender sets only "
            f"{', '.join(CONTENDER_KEYS)}, so that all meet the same task. Move this to the config."
        )
    return layers


def with_contender(task: Layers, contender: Layers) -> Layers:
    layers = task.copy()
    layers.documents += contender.documents
    layers.faults += contender.faults
    layers.data |= copy.deepcopy({k: v for k, v in contender.data.items() if k in CONTENDER_KEYS})
    return layers


def can_follow(layers: Layers, generator: str) -> bool:
    """Whether the controller can express that kind of generator."""
    controller = layers.data["controller"]
    kind = str(controller.get("kind")) if isinstance(controller, dict) else ""
    return kind not in CONTROLLERS.specs or CONTROLLERS.specs[kind].can_follow(generator)
