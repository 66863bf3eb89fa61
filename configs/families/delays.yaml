# A lean with a late force sensor, solves that come late or are lost, and a spell with none.
extends: [lean]
ranges:
  delay: {uniform: [0.002, 0.02]}
  latency: {uniform: [0, 0.01]}
  lost: {uniform: [0, 0.3]}
  outage_start: {uniform: [0.05, 0.6]}
  outage: {uniform: [0.02, 0.2]}
config:
  sensor: {delay: = delay}
  timing:
    latency: = latency
    drop_probability: = lost
    outages: [{at: = outage_start, duration: = outage}]
