"""One problem at a time: solving it, finding its reference, and checking an algorithm."""
