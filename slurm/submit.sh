#!/bin/bash -l
$directives

set -e
trap 'echo "$set_up_failed, with status $$?: $$BASH_COMMAND" >&2' ERR
$setup
# With exec, SLURM's warning reaches the sweep itself, and the job's exit status is the sweep's.
exec $command
