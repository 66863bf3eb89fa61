# Free guiding with no spring and no box, also onto a virtual wall at any angle.
extends: [common]
ranges:
  free: {one_of: [= damper, = admittance]}
  hold: {uniform: [0.1, 0.6]}
  slant: {direction: = push, angle: [0, 85]}
  share: {uniform: [0.2, 0.8]}
  # Within the travel that the push would give at no more than 0.35 m/s.
  distance: = share * min(force / damping, 0.35) * (ramp + hold)
  slant_distance: = distance * dot(push, slant)
config:
  generator: = free
  limits: {position: null}
  force: {kind: pulse, vector: = force * push, start: = start, ramp: = ramp, hold: = hold}
variants:
  free: {}
  onto_wall:
    limits: {walls: [{normal: = push, distance: = distance}]}
    force: {kind: step, vector: = force * push, start: = start, ramp: = ramp}
  along_wall:
    limits: {walls: [{normal: = slant, distance: = slant_distance}]}
