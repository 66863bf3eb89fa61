# With no box, a spring's target moves far off, often out of reach.
extends: [common]
ranges:
  distance: {uniform: [0.2, 1.0]}
  ramp: {uniform: [0, 0.5]}
config:
  duration: 5
  limits: {position: null}
  generator:
    kind: impedance
    mass: = mass
    damping: = damping
    stiffness: = stiffness
    equilibrium: {kind: step, vector: = distance * push, start: = start, ramp: = ramp}
