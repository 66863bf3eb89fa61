# A press on a surface that the controller does not know of, held or let go.
extends: [common]
ranges:
  travel: = force / stiffness  # at which the spring alone would balance the force
  share: {uniform: [0.1, 0.6]}
  gap: = share * min(travel, 0.05)
  hold: {uniform: [0.4, 0.8]}
config:
  contact:
    kind: surface
    normal: = push
    distance: = gap
    stiffness: = hardness
    damping: = loss * hardness
variants:
  by_hand:
    generator: = behavior
    force: {kind: step, vector: = force * push, start: = start, ramp: = ramp}
  by_spring:
    generator: &spring {kind: impedance, mass: = mass, damping: = damping, stiffness: = stiffness,
      equilibrium: {kind: step, vector: = (gap + travel) * push, start: = start, ramp: = ramp}}
  spring_lets_go:
    generator:
      <<: *spring
      equilibrium:
        {kind: pulse, vector: = (gap + travel) * push, start: = start, ramp: = ramp, hold: = hold}
  hand_lets_go:  # and draws the port back, which only a spring would do by itself
    generator: = behavior
    force:
      kind: sum
      terms:
        - {kind: pulse, vector: = force * push, start: = start, ramp: = ramp, hold: = hold}
        - {kind: pulse, vector: = -5 * strength * push, start: = start + 2 * ramp + hold,
           ramp: 0.1, hold: 0.1}
