# Chu and Beasley's class: 3 sizes x 3 numbers of constraints x 3 tightnesses.
problems:
  - {generator: chu_beasley, items: [100, 250, 500], constraints: [5, 10, 30], tightness: [0.25, 0.5, 0.75]}
