# Generated, like Chu and Beasley's: 27 sizes and tightnesses. Not their instances.
problems:
  - {generator: chu_beasley, items: [100, 250, 500], constraints: [5, 10, 30], tightness: [0.25, 0.5, 0.75]}
