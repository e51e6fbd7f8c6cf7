#!/usr/bin/env bash
# Run the driver itself as a Slurm job, which picks up again after each walltime until the study
# is done. Activate the environment that holds mcengine, then give the arguments of `mcengine run`:
#
#     sbatch driver.sbatch study.toml -o out.zarr --cluster slurm.toml
#
# For a study that fits one node, drop --cluster and put --cpus-per-task=N and --mem=... before
# the script's name. The job keeps its id throughout, so one scancel ends it for good.
#
#SBATCH --job-name=mcengine-driver
#SBATCH --cpus-per-task=1
#SBATCH --mem=4G
#SBATCH --time=12:00:00
#SBATCH --output=mcengine-driver-%j.log
#SBATCH --open-mode=append
#SBATCH --requeue
# Warn this shell two minutes before the walltime:
#SBATCH --signal=B:USR1@120

out_of_time=false stopping=false driver=
stop() {
    stopping=true
    [[ -z $driver ]] || kill -TERM "$driver"
}
trap 'out_of_time=true; stop' USR1
trap 'out_of_time=false; stop' TERM

# In the background, because the shell runs no trap while it waits for a foreground command.
mcengine run "$@" &
driver=$!
if $stopping; then stop; fi # The signal came before the driver's id was known.

# A signal interrupts `wait`, and the driver then still has its worker jobs to cancel.
while kill -0 "$driver" 2>/dev/null; do wait "$driver"; done
wait "$driver"
status=$?

# Only the walltime leads to another turn: a finished or failed run stays so.
if $out_of_time && ((status > 128)); then
    echo "The walltime is near; job $SLURM_JOB_ID goes back into the queue."
    scontrol requeue "$SLURM_JOB_ID"
fi
exit "$status"
