_target_: hstl.Program
command: octave-cli --quiet --norc --no-history --eval "climb_in_octave('{problem}', {seed}, {seconds})"
# For MATLAB: matlab -batch "climb_in_octave('{problem}', {seed}, {seconds})"
files: [climb_in_octave.m]
begins: ^searching
