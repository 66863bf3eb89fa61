# All that the baselines share, for a realizer. Extend it, and name your realizer's kind.
extends: [baseline_margins.yaml]
controller: {kind: null, hold: behavior, fallback: brake}
