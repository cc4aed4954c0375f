# KP1 to KP3, and the stand-ins for KP4 to KP13.
problems:
  [kp1, kp2, kp3, kp4-like, kp5-like, kp6-like, kp7-like, kp8-like, kp9-like, kp10-like, kp11-like, kp12-like, kp13-like]
