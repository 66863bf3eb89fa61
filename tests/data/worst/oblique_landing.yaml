format: 2
name: slide-ur5e
duration: 2.25
seed: 101668627
plant:
  kind: ur5e
  axes: 3
  drive: {delay: 0.00633341, bandwidth: null, period: 0.002, servo_lag: 0.0314854, joint_stiffness: 10000.0,
    spring_damping: 0.474748, rotor_inertia: null, friction: null, link_friction: null}
  end_effector: null
  tool: null
  gravity: null
  q0: [0.324582, -1.42952, 1.56927, -1.96477, -1.52486, 0.0354597]
  null_space: {stiffness: 40.0, damping: 8.0}
  orientation_hold: {stiffness: 20.0, damping: 6.0}
nominal: {command: position, command_delay: 0.006, servo_lag: 0.028, velocity_lag: 0.002, force_source: wrist,
  force_delay: 0.002, force_lag: 0.0, force_noise: 0.12, force_error: 0.0, link_friction_error: 0.3, zero_force: false,
  wrench_frame: base, tool_compensated: false, largest_push: 300.0, ideal: null, joint_stiffness: 10000.0,
  rotor_inertia: null, link_friction: null, force_filter: null, deadband: null}
generator: {kind: impedance, desired_force: null, mass: 2.81286, damping: 84.3038, stiffness: 451.5, rotation: null,
  equilibrium: null, feedforward: false}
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
  vector: [25.4868, 28.548, -16.2506]
  start: 0.0447188
  ramp: 0.395983
contact:
  kind: surface
  normal: [0.638213, 0.680732, 0.359568]
  distance: 0.0100524
  stiffness: 96043.9
  damping: 63.6097
  friction: 0.0
  patch: null
  face: null
link_pushes: []
sensor: {source: wrist, noise: 0.12, bias: 0.0, drift: 0.0, delay: 0.002, lag: 0.0, filter: null, deadband: 0.0,
  encoder_side: link, encoder_noise: 2.0e-06, encoder_velocity_noise: 0.001, encoder_bits: null, velocity_lag: 0.002,
  joint_torque: false, torque_noise: 0.0, torque_ripple: 0.0}
model_error: {payload: 0.0, mass_scale: 1.00154, friction_scale: 0.923277, link_friction_scale: 0.848528,
  stiffness_scale: 0.821414, rotor_scale: 1.01775}
timing:
  latency: 0.0
  drop_probability: 0.0
  outages: []
mishap: null
ros: null
