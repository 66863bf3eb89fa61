# Under a steady load, another generator takes over.
extends: [lean]
ranges:
  wait: {uniform: [0, 0.5]}
config:
  switches: [{at: = start + ramp + wait, generator: = again(behavior)}]
