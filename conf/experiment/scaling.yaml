# @package _global_
# Quality and time from 100 to 100,000 items.
problems: [scaling]
seeds: 5
