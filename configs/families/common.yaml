# The start, the push and the behavior that the other families extend. Nobody pushes here.
ranges:
  offset: {uniform: [-0.4, 0.4], each: joint}
  push: {direction: any}
  force: {uniform: [5, 60], scaled: true}
  ramp: {uniform: [0.05, 0.5]}
  start: {uniform: [0.04, 0.06]}  # any time between two solves

  mass: {log_uniform: [0.5, 8], scaled: true}
  stiffness: {uniform: [0, 1500], scaled: true}
  ratio: {uniform: [0.7, 1.2]}
  damping: = 2 * ratio * sqrt(mass * stiffness)
  spring: {kind: impedance, mass: = mass, damping: = damping, stiffness: = stiffness}
  # These two have the mass and the damper of such a spring.
  damper: {kind: impedance, mass: = mass, damping: = damping, stiffness: 0}
  admittance: {kind: admittance, time_constant: = mass / damping, gain: = 1 / damping}
  behavior: {one_of: [= spring, = spring, = damper, = admittance]}

  hardness: {log_uniform: [2000, 100000], scaled: true}  # N/m, of a surface
  loss: {log_uniform: [0.0005, 0.005]}  # s: its damping over its stiffness
config:
  plant: {q0: = home + offset}
  limits: {joint_speed_taper: true}
