# Pisinger's six classes at 100 and 1,000 items.
problems:
  - generator:
      - uncorrelated
      - weakly_correlated
      - strongly_correlated
      - inverse_strongly_correlated
      - almost_strongly_correlated
      - subset_sum
    items: [100, 1000]
