# A short, quick shove in any direction.
extends: [common]
ranges:
  ramp: {log_uniform: [0.05, 0.5]}  # half of them rise within 0.16 s
  hold: {uniform: [0, 0.2]}
config:
  generator: = behavior
  force: {kind: pulse, vector: = force * push, start: = start, ramp: = ramp, hold: = hold}
