# Sliding along a slope: pushed onto it at an angle, or drawn over it without end.
extends: [common]
ranges:
  normal: {direction: any}
  push: {direction: = normal, angle: [10, 60]}
  along: {direction: = normal, angle: [90, 90]}
  speed: {uniform: [0.01, 0.08]}
  travel: = force / stiffness
  share: {uniform: [0.1, 0.6]}
  gap: = share * min(travel, 0.05) * dot(push, normal)
  stroke: = join(3.6, 3 * speed * along)
config:
  contact:
    kind: surface
    normal: = normal
    distance: = gap
    stiffness: = hardness
    damping: = loss * hardness
variants:
  pushed:
    generator: = behavior
    force: {kind: step, vector: = force * push, start: = start, ramp: = ramp}
  drawn:
    duration: 2.5
    limits: {position: null}
    generator:
      kind: impedance
      mass: = mass
      damping: = damping
      stiffness: = stiffness
      equilibrium:
        kind: sum
        terms:
          - {kind: step, vector: = (gap + travel) * normal, start: = start, ramp: = ramp}
          - {kind: points, points: [[0.6, 0, 0, 0], = stroke]}
