# Tunes the cartesian_impedance contender, on scenarios that are no part of the suite.
base: ../../controllers/cartesian_impedance.yaml
axes:
  - controller.wall_bandwidth: [20, 40, 60, 80]
  - controller.margin.position: [0.001, 0.003]
  - controller.keep_ratio: [false, true]
  - generator.kind: [impedance, admittance]
  - scenario: [tuning/wall, tuning/sway, tuning/lean]
