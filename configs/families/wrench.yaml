# Six axes: a force and a moment at once, each in any direction, held or let go.
extends: [common_six_axes]
ranges:
  wrench: = join(force * push, moment * axis)
  hold: {uniform: [0, 0.4]}
config:
  generator: = behavior
variants:
  held:
    force: {kind: step, vector: = wrench, start: = start, ramp: = ramp}
  let_go:
    force: {kind: pulse, vector: = wrench, start: = start, ramp: = ramp, hold: = hold}
