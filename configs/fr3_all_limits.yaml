# The FR3 impedance run under the rated joint limits and a reach limit. The bench starts from it.
extends: [fr3_impedance.yaml]
limits:
  torque_rate: rated
  joint_position: rated
  joint_speed: rated
  reach: 0.08
