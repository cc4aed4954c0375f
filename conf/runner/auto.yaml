# As ray, but a short sweep on this machine starts its workers without waiting for Ray.
kind: auto
