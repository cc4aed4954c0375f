# Generated uncorrelated problems from 100 to 100,000 items.
problems:
  - {generator: uncorrelated, items: [100, 1000, 10000, 100000]}
