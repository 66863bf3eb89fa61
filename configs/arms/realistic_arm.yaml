# The delays, lag and noise of a real FR3, from public figures. Add it to any config's `extends`.
plant:
  drive: {delay: 0.001, bandwidth: 100}
sensor: {encoder_velocity_noise: 3e-3, noise: 0.05, delay: 0.002}
