format: 2
name: links-franka_sensor
duration: 4.0
seed: 101668627
plant:
  kind: fr3
  axes: 3
  drive:
    delay: 0.00200943
    bandwidth: null
    period: null
    servo_lag: 0.0
    joint_stiffness: [14100.0, 13600.0, 13400.0, 13100.0, 8200.0, 7700.0, 8200.0]
    spring_damping: 0.375355
    rotor_inertia: [0.26, 0.26, 0.22, 0.22, 0.093, 0.093, 0.093]
    friction: null
    link_friction: [0.5, 0.45, 0.35, 0.25, 0.35, 0.35, 0.15]
  end_effector: null
  tool: null
  gravity: null
  q0: [0.0383357, -0.548623, 0.283894, -2.25932, -0.355486, 1.5585, 0.964385]
  null_space: {stiffness: 40.0, damping: 8.0}
  orientation_hold: {stiffness: 20.0, damping: 6.0}
  conventions: corrected
  collision: null
nominal:
  command: torque
  command_delay: 0.002
  servo_lag: 0.0
  velocity_lag: 0.002
  force_source: wrist
  force_delay: 0.002
  force_lag: 0.0
  force_noise: 0.05
  force_error: 0.0
  link_friction_error: 0.3
  zero_force: false
  wrench_frame: base
  tool_compensated: false
  largest_push: 300.0
  ideal: null
  joint_stiffness: [14100.0, 13600.0, 13400.0, 13100.0, 8200.0, 7700.0, 8200.0]
  rotor_inertia: [0.26, 0.26, 0.22, 0.22, 0.093, 0.093, 0.093]
  link_friction: [0.5, 0.45, 0.35, 0.25, 0.35, 0.35, 0.15]
  force_filter: null
  deadband: null
generator: {kind: impedance, desired_force: null, mass: 6.25582, damping: 193.945, stiffness: 1336.45,
  rotation: null, equilibrium: null, feedforward: false}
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
  position: null
  speed: 0.35
  command: 150.0
  command_rate: 2000.0
  angle: null
  angular_speed: null
  torque: rated
  torque_steps: all
  torque_rate: rated
  joint_position: rated
  joint_speed: rated
  joint_speed_taper: true
  reach: 0.08
  walls: []
  obstacles:
  - keeps_out: arm
    frame: base
    center: [-0.36514, 0.0187414, 0.435657]
    radius: 0.0635784
    axis: null
    length: null
    size: null
    rotation: null
    path:
      kind: step
      vector: [0.27897, -0.0187779, -0.0109976]
      start: 0.0592725
      ramp: 2.07161
  self_collision: null
  tool_radius: 0.02
  force: null
  impact: null
  impact_free: false
force: null
contact: null
link_pushes: []
sensor:
  source: wrist
  noise: 0.05
  bias: 0.0
  drift: 0.0
  delay: 0.002
  lag: 0.0
  filter: null
  deadband: 0.0
  encoder_side: link
  encoder_noise: 2.0e-06
  encoder_velocity_noise: 0.001
  encoder_bits: null
  velocity_lag: 0.002
  joint_torque: true
  torque_noise: 0.03
  torque_ripple: [0.35, 0.35, 0.35, 0.35, 0.07, 0.07, 0.0]
model_error: {payload: 0.0, mass_scale: 1.00412, friction_scale: 0.797719, link_friction_scale: 0.957482,
  stiffness_scale: 1.00624, rotor_scale: 0.933058}
timing:
  latency: 0.0
  drop_probability: 0.0
  outages: []
mishap: null
ros: null
