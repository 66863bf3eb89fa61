# A payload that neither the controller nor the force sensor knows of, and then a push.
extends: [common]
ranges:
  payload: {uniform: [0, 3], scaled: true}
  hold: {uniform: [0, 0.4]}
config:
  generator: = behavior
  model_error: {payload: = payload}
variants:
  held:
    force: {kind: step, vector: = force * push, start: = 0.2 + start, ramp: = ramp}
  let_go:
    force: {kind: pulse, vector: = force * push, start: = 0.2 + start, ramp: = ramp, hold: = hold}
