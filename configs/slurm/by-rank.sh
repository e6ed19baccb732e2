#!/usr/bin/env bash
# Makes rank 0 of srun or mpirun the leader, and has the other ranks join it.
# Start one rank on each host, and bind none to a core:
#
#   export SHOAL_TOKEN=$(openssl rand -hex 16)
#   srun --ntasks-per-node 1 --cpu-bind none by-rank.sh [flags of shoal] formula.cnf
#   SHOAL_LEADER=first-host mpirun -x SHOAL_TOKEN -x SHOAL_LEADER \
#       --map-by ppr:1:node --bind-to none by-rank.sh [flags of shoal] formula.cnf
#
# SHOAL_PORT is the leader's port, and SHOAL_JOIN_FLAGS go to the other ranks.
set -eu

# Inside a Slurm job, mpirun's ranks inherit a SLURM_PROCID that is not theirs.
rank=${OMPI_COMM_WORLD_RANK:-${PMI_RANK:-${SLURM_PROCID:?run this under srun or mpirun}}}
port=${SHOAL_PORT:-$((20000 + ${SLURM_JOB_ID:-4222} % 10000))}
: "${SHOAL_TOKEN:?set it to a secret, and pass it to every rank}"

if ((rank == 0)); then
	exec shoal --listen ":$port" "$@"
fi

if [[ -z ${SHOAL_LEADER:-} ]]; then
	nodes=${SLURM_STEP_NODELIST:-${SLURM_JOB_NODELIST:?set SHOAL_LEADER to the host of rank 0}}
	SHOAL_LEADER=$(scontrol show hostnames "$nodes" | head -n 1)
fi
read -ra flags <<<"${SHOAL_JOIN_FLAGS:-}"
# A launcher does not start a rank again, so a lost leader is not waited for long.
exec shoal join --quiet --leader-timeout 30s ${flags[@]+"${flags[@]}"} "nats://$SHOAL_LEADER:$port"
