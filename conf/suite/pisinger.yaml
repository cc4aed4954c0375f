# Generated, like six of Pisinger's classes, with 100 and 1,000 items. Not his instances.
problems:
  - generator:
      - uncorrelated
      - weakly_correlated
      - strongly_correlated
      - inverse_strongly_correlated
      - almost_strongly_correlated
      - subset_sum
    items: [100, 1000]
