# @package _global_
# The paper's five algorithms on five small problems; seconds.
problems: [kp1, kp2, kp3, kp11-like, kp13-like]
