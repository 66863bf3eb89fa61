# What the families with six axes extend. A moment, and gains in rotation. Nobody pushes here.
extends: [common]
ranges:
  axis: {direction: any}
  moment: {uniform: [0.3, 4], scaled: true}
  radius: {uniform: [0.1, 0.3]}  # m: rotation has the gains of translation at this lever
  levers: = join(1, 1, 1, radius * radius, radius * radius, radius * radius)
  masses: = mass * levers
  dampers: = damping * levers
  spring: {kind: impedance, mass: = masses, damping: = dampers, stiffness: = stiffness * levers}
  damper: {kind: impedance, mass: = masses, damping: = dampers, stiffness: = 0 * levers}
  admittance: {kind: admittance, time_constant: = masses / dampers, gain: = 1 / dampers}
config:
  plant: {axes: 6}
  limits: {angle: 0.5, angular_speed: 1.5}
