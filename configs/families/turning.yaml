# Six axes: the tool is turned about any axis, with no spring. It may be a heavy one.
extends: [common_six_axes]
ranges:
  free: {one_of: [= damper, = admittance]}
  twist: = join(0, 0, 0, moment * axis)
  hold: {uniform: [0.2, 1.0]}
  tool: {uniform: [0.5, 3], scaled: true}
  side: {direction: any}
  eccentricity: {uniform: [0.02, 0.1]}
config:
  generator: = free
  force: {kind: pulse, vector: = twist, start: = start, ramp: = ramp, hold: = hold}
variants:
  free:
    limits: {angle: null}
  to_the_limit:
    force: {kind: step, vector: = twist, start: = start, ramp: = ramp}
  with_a_tool:
    plant: {tool: {mass: = tool, center: = eccentricity * side}}
    limits: {angle: null}
