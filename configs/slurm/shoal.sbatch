#!/usr/bin/env bash
# Solves one formula on all nodes of a job, and requeues the job until it is done:
#
#   sbatch --nodes 8 --time 4:00:00 shoal.sbatch [flags of shoal] formula.cnf
#
# The checkpoint is in shoal-JOBID, or in $SHOAL_CHECKPOINT. Any node that may
# become the first must see that folder and the formula. All need shoal on the PATH.
#
#SBATCH --job-name=shoal
#SBATCH --exclusive
#SBATCH --requeue
#SBATCH --no-kill
#SBATCH --open-mode=append
#SBATCH --signal=B:USR1@120
set -u

port=$((20000 + SLURM_JOB_ID % 10000))
SHOAL_TOKEN=$(od -An -N16 -tx1 /dev/urandom | tr -d ' \n')
export SHOAL_TOKEN

shoal --listen ":$port" --checkpoint "${SHOAL_CHECKPOINT:-shoal-$SLURM_JOB_ID}" "$@" &
leader=$!

# USR1 comes before the time limit. TERM comes with scancel or a pre-emption, and
# then it is Slurm that decides whether the job runs again.
out_of_time=false
trap 'out_of_time=true; kill -TERM $leader' USR1
trap 'kill -TERM $leader' TERM

others=$((SLURM_JOB_NUM_NODES - 1))
if ((others > 0)); then
	srun --exclude "$SLURMD_NODENAME" --nodes $others --ntasks $others --ntasks-per-node 1 --cpu-bind none \
		--no-kill --kill-on-bad-exit=0 --wait 0 shoal join --quiet "nats://$(hostname):$port" &
fi

# A signal ends a wait early, while the leader still saves.
while kill -0 $leader 2>/dev/null; do
	wait $leader
done
wait $leader
code=$?

case $code in
10 | 20) exit 0 ;;
0) if $out_of_time; then scontrol requeue "$SLURM_JOB_ID"; fi ;;
*) exit $code ;;
esac
