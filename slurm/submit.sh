#!/bin/bash -l
$directives

set -e
$setup
# With exec, SLURM's warning reaches the sweep itself, and the job's exit status is the sweep's.
exec $command
