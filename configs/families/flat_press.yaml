# Six axes: a tool's flat face is pressed onto a tilted surface, which turns it until it lies flat.
extends: [common_six_axes]
ranges:
  face: {direction: = push, angle: [2, 15]}
  patch: {uniform: [0.05, 0.15]}
  lean: = cross(face, push)
  tilt: = sqrt(dot(lean, lean))  # its sine
  clearance: {uniform: [0.001, 0.015]}
  gap: = clearance + 0.71 * patch * tilt  # the nearest corner starts clear
  free: {one_of: [= damper, = admittance]}
  # A spring in rotation that the force on an edge can turn through the tilt.
  share: {uniform: [0, 0.8]}
  wrist: = min(share * force * patch / 2 / tilt, stiffness * radius * radius)
  springs: = join(stiffness, stiffness, stiffness, wrist, wrist, wrist)
config:
  contact:
    kind: surface
    normal: = push
    distance: = gap
    stiffness: = hardness
    damping: = loss * hardness
    patch: = patch
    face: = face
variants:
  by_hand:
    generator: = free
    force: {kind: step, vector: = force * push, start: = start, ramp: = ramp}
  by_spring:
    generator:
      kind: impedance
      mass: = masses
      damping: = 2 * ratio * sqrt(masses * springs)
      stiffness: = springs
      equilibrium:
        {kind: step, vector: = (gap + force / stiffness) * push, start: = start, ramp: = ramp}
