#!/bin/bash
# To submit by hand, from an environment that has hstl:
#   sbatch --nodes=4 --cpus-per-task=32 --time=02:00:00 hstl.sbatch experiment=paper out=results/paper
# Options before the script's name replace those below, and say how many CPUs you want: each is a worker.
# Arguments after it go to `hstl run`.
#SBATCH --job-name=hstl
#SBATCH --time=01:00:00
#SBATCH --signal=B:USR1@60
#SBATCH --requeue
#SBATCH --no-kill
#SBATCH --open-mode=append

set -e
# Your site's set-up goes here, such as: module load python

# With exec, SLURM's warning reaches the sweep, which then saves its runs and requeues the job.
exec hstl run "$@"
