# A control barrier function filter, on every tick.
extends: [../fragments/baseline_settings.yaml]
controller:
  kind: cbf
  gain: 20
  hold: acceleration
  weights: {net_force: 1e-5, overdraft: 3}
  solver: {name: daqp}
