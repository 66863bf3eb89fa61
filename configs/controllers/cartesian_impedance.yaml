# Cartesian impedance by the Jacobian's transpose, with virtual walls.
extends: [../fragments/baseline_margins.yaml]
controller:
  kind: cartesian_impedance
  wall_bandwidth: 40
  keep_ratio: true
