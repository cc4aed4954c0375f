# Spread runs over cores and nodes.
kind: ray
