"""The JSON Schema that editors use to complete and check a config."""

import json
import re
from typing import Any

from pydantic.json_schema import models_json_schema

from bpr.config.keys.contacts import CONTACTS
from bpr.config.keys.controllers import CONTROLLERS
from bpr.config.keys.generators import GENERATORS
from bpr.config.keys.plants import PLANTS
from bpr.config.keys.run import RunConfig
from bpr.config.keys.signals import SIGNALS
from bpr.config.keys.spec import Kinds


def json_schema() -> str:
    registries: list[Kinds[Any]] = [PLANTS, GENERATORS, CONTROLLERS, SIGNALS, CONTACTS]
    specs: list[Any] = [RunConfig, *(spec for kinds in registries for spec in kinds.specs.values())]
    names, schema = models_json_schema([(spec, "validation") for spec in specs])
    definitions = schema["$defs"]
    for definition in definitions.values():
        definition.pop("required", None)  # any key may come from a default or an extended file
    for kinds in registries:
        choices = [names[spec, "validation"] for spec in kinds.specs.values()]
        definitions[kinds.noun] = {"anyOf": choices}

    top = definitions.pop("RunConfig")
    top["properties"]["extends"] = {
        "description": "Bundled names, or paths relative to this file.",
        "anyOf": [{"type": "string"}, {"type": "array", "items": {"type": "string"}}],
    }
    whole = {"$schema": "https://json-schema.org/draft/2020-12/schema", **top, "$defs": definitions}
    # Pydantic keeps its own word for a bound that follows a validator.
    text = json.dumps(whole, indent=2).replace('"le":', '"maximum":').replace('"ge":', '"minimum":')
    return re.sub(r'"x-kinds": "(\w+)"', r'"$ref": "#/$defs/\1"', text) + "\n"
