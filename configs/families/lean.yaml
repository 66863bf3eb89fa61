# A steady lean in any direction, on the box unless a spring holds it first.
extends: [common]
config:
  generator: = behavior
  force: {kind: step, vector: = force * push, start: = start, ramp: = ramp}
