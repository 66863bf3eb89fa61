# A person's hand moves the port, and then tenses or relaxes.
extends: [common]
ranges:
  slack: {uniform: [100, 600], scaled: true}  # N/m
  tense: {uniform: [1000, 3000], scaled: true}
  hand_damping: {uniform: [5, 40], scaled: true}
  # How far the tense hand moves to put the force on a spring.
  reach: = min(force / tense + force / stiffness, 0.15)
  moving: {uniform: [0.3, 0.7]}  # s
  change: = start + moving + 0.2
config:
  generator: = behavior
  limits: {position: null}
  contact:
    kind: human_arm
    damping: = hand_damping
    target: {kind: step, vector: = reach * push, start: = start, ramp: = moving}
variants:
  tenses:
    contact: {stiffness: = slack, tense: {at: = change, stiffness: = tense, ramp: = ramp}}
  relaxes:
    contact: {stiffness: = tense, tense: {at: = change, stiffness: = slack, ramp: = ramp}}
