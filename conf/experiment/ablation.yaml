# @package _global_
# HSTL with each of its parts removed in turn.
algorithms:
  - hstl
  - no_dimension_selection
  - no_memory_consideration
  - no_teaching_learning
  - no_pitch_adjustment
  - no_mutation
  - no_schedules
problems: [kp11-like, kp12-like, kp13-like, kp7-like]
seeds: 30
algorithm:
  no_dimension_selection: {_like_: hstl, tp_max: 1, tp_min: 1}
  no_memory_consideration: {_like_: hstl, hmcr_min: 0, hmcr_max: 0}
  no_teaching_learning: {_like_: hstl, tlp_min: 0, tlp_max: 0}
  no_pitch_adjustment: {_like_: hstl, par_max: 0, par_min: 0}
  no_mutation: {_like_: hstl, mutations_max: 0, mutations_min: 0}
  # Each rate is held at the middle of its range; TP's lower end is taken as 0.
  no_schedules:
    _like_: hstl
    tp_max: 0.3
    tp_min: 0.3
    hmcr_min: 0.775
    hmcr_max: 0.775
    tlp_min: 0.35
    tlp_max: 0.35
    par_max: 0.35
    par_min: 0.35
    bw_max: 0.3
    bw_min: 0.3
    mutations_max: 4
    mutations_min: 4
