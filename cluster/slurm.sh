#!/usr/bin/env bash
# Start Ray on a Slurm allocation, and run a solve or a study on it. Submit it with `etpa` and `ray` on PATH:
#
#     sbatch --nodes 4 --time 2:00:00 cluster/slurm.sh runs/large solve field --set users.count=100000 --time-limit 10000
#
# The first word is the output folder, and the rest goes to `etpa`. Two minutes before its time is up, the job saves
# and requeues itself, and then goes on. docs/cluster.md has the rest.
#SBATCH --job-name=etpa
#SBATCH --exclusive
#SBATCH --mem=0
#SBATCH --requeue
#SBATCH --signal=B:USR1@120
#SBATCH --open-mode=append
set -euo pipefail

if [[ $# -lt 3 || ! $2 =~ ^(solve|study)$ ]]; then
    echo "Usage: sbatch cluster/slurm.sh FOLDER solve|study ARGUMENTS..." >&2
    exit 2
fi
out=$1
shift
# The same command takes up a study, and a run that has no checkpoint yet starts again.
command=("$@" --out "$out")
if [[ $1 == solve && ${SLURM_RESTART_COUNT:-0} -gt 0 ]]; then
    command+=(--resume)
fi

export RAY_USAGE_STATS_ENABLED=0 RAY_USAGE_STATS_REPORT_URL=disabled
# Others share this network, and whoever reaches a Ray without a token can run code as you.
RAY_AUTH_TOKEN=$(od -An -N32 -tx1 /dev/urandom | tr -d ' \n')
export RAY_AUTH_TOKEN RAY_AUTH_MODE=token
# Ray gets another home below. What is found through the real one must still be found.
export XDG_CACHE_HOME=${XDG_CACHE_HOME:-$HOME/.cache} PYTHONUSERBASE=${PYTHONUSERBASE:-$HOME/.local}

# Runs on each node, as a step of the job, so that Slurm ends it and `ray stop` is never needed.
start_ray() {
    HOME=$(mktemp -d /tmp/etpa-ray-XXXXXX)
    # With this file in its home, Ray does not query cloud metadata addresses.
    echo '{}' >"$HOME/ray_bootstrap_config.yaml"
    local role=(--address "$head:$port")
    if [[ $SLURMD_NODENAME == "$head_node" ]]; then
        role=(--head --port "$port" --include-dashboard false --temp-dir "/tmp/ray-$SLURM_JOB_ID")
    fi
    exec ray start --block --disable-usage-stats --num-cpus "$SLURM_CPUS_ON_NODE" "${role[@]}"
}
head_node=$SLURMD_NODENAME
head=$(getent ahostsv4 "$(scontrol show node "$head_node" | grep -oP 'NodeAddr=\K\S+')" | awk 'NR == 1 {print $1}')
port=6379
export -f start_ray
export head_node head port
# Ray prints its errors on either stream. Each line begins with the number of its node.
ray_log=$PWD/slurm-$SLURM_JOB_ID-ray.out
srun --nodes "$SLURM_JOB_NUM_NODES" --ntasks-per-node 1 --cpu-bind none --label bash -c start_ray >>"$ray_log" 2>&1 &
ray_step=$!

is_out_of_time=false
etpa_pid=
stop_etpa() { [[ -z $etpa_pid ]] || kill -TERM "$etpa_pid" 2>/dev/null || true; }
trap 'is_out_of_time=true; stop_etpa' USR1
trap stop_etpa TERM

until (: </dev/tcp/"$head"/"$port") 2>/dev/null; do
    if ! kill -0 "$ray_step" 2>/dev/null; then
        echo "Ray did not start on $head_node. Its error is in $ray_log." >&2
        exit 1
    fi
    sleep 1
done
if $is_out_of_time; then
    echo "The job's time was up before Ray had started. Ask for a longer --time." >&2
    exit 1
fi

etpa "${command[@]}" --address "$head:$port" --min-nodes "$SLURM_JOB_NUM_NODES" &
etpa_pid=$!
# A trapped signal ends `wait` early, while the run is still saving.
while kill -0 "$etpa_pid" 2>/dev/null; do wait "$etpa_pid" || true; done
status=0
wait "$etpa_pid" || status=$?

interrupted=130
if $is_out_of_time && [[ $status == "$interrupted" ]]; then
    echo "The job's time is nearly up. It is saved in $out, and goes back into the queue."
    scontrol requeue "$SLURM_JOB_ID"
elif [[ $status != 0 ]]; then
    echo "What the Ray nodes printed is in $ray_log." >&2
fi
exit "$status"
