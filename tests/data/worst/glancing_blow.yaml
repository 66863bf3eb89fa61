format: 2
name: slide-ur5e
duration: 1.7
seed: 479747538
plant:
  kind: ur5e
  axes: 3
  drive: {delay: 0.00666605, bandwidth: null, period: 0.002, servo_lag: 0.0248452, joint_stiffness: 10000.0,
    spring_damping: 0.483503, rotor_inertia: null, friction: null, link_friction: null}
  end_effector: null
  tool: null
  gravity: null
  q0: [-0.120314, -1.83907, 2.18725, -1.54457, -1.59893, -0.113012]
  null_space: {stiffness: 40.0, damping: 8.0}
  orientation_hold: {stiffness: 20.0, damping: 6.0}
nominal: {command: position, command_delay: 0.006, servo_lag: 0.028, velocity_lag: 0.002, force_source: wrist,
  force_delay: 0.002, force_lag: 0.0, force_noise: 0.12, force_error: 0.0, link_friction_error: 0.3, zero_force: false,
  wrench_frame: base, tool_compensated: false, largest_push: 300.0, ideal: null, joint_stiffness: 10000.0,
  rotor_inertia: null, link_friction: null, force_filter: null, deadband: null}
generator: {kind: admittance, desired_force: null, time_constant: 0.0468462, gain: 0.0101894}
switches: []
stream: null
controller:
  kind: faithful
  margin: {position: null, speed: null, angle: null, angular_speed: null, torque: null, torque_rate: null,
    joint_position: null, joint_speed: null, reach: null}
  default_margin: {position: 0.001, speed: 0.025, angle: 0.005, angular_speed: 0.1, torque: 0.2, torque_rate: 100.0,
    joint_position: 0.003, joint_speed: 0.06, reach: 0.0003}
  period: null
  servo_bandwidth: null
  contact_damping: null
observer: {bandwidth: 150.0, bound: 0.8}
guard: true
horizon: {steps: 15, dt: 0.02}
limits:
  position: 0.06
  speed: 0.35
  command: null
  command_rate: null
  angle: null
  angular_speed: null
  torque: rated
  torque_steps: all
  torque_rate: null
  joint_position: rated
  joint_speed: rated
  joint_speed_taper: true
  reach: 0.08
  walls: []
  obstacles: []
  self_collision: null
  tool_radius: 0.02
  force: null
  impact: null
  impact_free: false
force:
  kind: step
  vector: [43.8664, 20.911, -27.6494]
  start: 0.0539309
  ramp: 0.0840259
contact:
  kind: surface
  normal: [0.0546947, 0.128104, -0.990251]
  distance: 0.0163135
  stiffness: 71133.8
  damping: 193.469
  friction: 0.0
  patch: null
  face: null
link_pushes: []
sensor: {source: wrist, noise: 0.12, bias: 0.0, drift: 0.0, delay: 0.002, lag: 0.0, filter: null, deadband: 0.0,
  encoder_side: link, encoder_noise: 2.0e-06, encoder_velocity_noise: 0.001, encoder_bits: null, velocity_lag: 0.002,
  joint_torque: false, torque_noise: 0.0, torque_ripple: 0.0}
model_error: {payload: 0.0, mass_scale: 1.00126, friction_scale: 0.807674, link_friction_scale: 0.914702,
  stiffness_scale: 0.949819, rotor_scale: 1.11752}
timing:
  latency: 0.0
  drop_probability: 0.0
  outages: []
mishap: null
ros: null
