# An integrated admittance over a stiff joint servo.
extends: [../fragments/baseline_margins.yaml]
controller:
  kind: position_admittance
  bandwidth: 40
  force_feedforward: true
