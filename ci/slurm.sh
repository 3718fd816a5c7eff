#!/bin/bash
# Starts a one-node Slurm inside namespaces of its own, sweeps a study through it, and checks that the
# tables are those of a plain sweep. Needs root, and Debian's slurmctld, slurmd and slurm-client.
#
#     ci/slurm.sh MANETLAB_BINARY
set -euo pipefail
PATH=$PATH:/usr/sbin

# When this shell ends, so does every process that it started.
if [ "${1:-}" != --inside ] || [ $$ != 1 ]; then
    work=$(mktemp -d)
    trap 'rm -rf "$work"' EXIT
    timeout 300 unshare --mount --net --uts --ipc --pid --kill-child --mount-proc "$0" --inside "$(realpath "$1")" "$work"
    exit
fi
manetlab=$2
study=$(realpath "$(dirname "$0")/../topologies/studies/spm.toml")
cd "$3"

hostname localhost
ip link set lo up
# Slurm resolves names only when there is an address besides 127.0.0.1.
ip address add 127.0.0.2/8 dev lo
mount -t tmpfs none /run

export SLURM_CONF=$PWD/slurm.conf
cat >slurm.conf <<END
ClusterName=test
SlurmctldHost=localhost(127.0.0.1)
AuthType=auth/none
CredType=cred/none
SlurmUser=root
StateSaveLocation=$PWD/state
SlurmdSpoolDir=$PWD/spool
ProctrackType=proctrack/pgid
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SchedulerParameters=sched_interval=1,batch_sched_delay=0
ReturnToService=2
SlurmdParameters=config_overrides
NodeName=localhost NodeAddr=127.0.0.1 CPUs=2
PartitionName=all Nodes=localhost Default=YES State=UP
END
printf 'CgroupPlugin=cgroup/v1\n' >cgroup.conf
mkdir state spool
trap '[ $? = 0 ] || tail -n 20 ./*.log' EXIT

# Slurm's commands wait for its controller, and a job for its node.
slurmctld -D >slurmctld.log 2>&1 &
slurmd -D >slurmd.log 2>&1 &

"$manetlab" sweep "$study" --quick --out plain
"$manetlab" sweep "$study" --quick --out 'through slurm' --slurm --tasks 3
[ "$(grep -l ' to make' 'through slurm'/slurm/*.log | wc -l)" = 3 ]
cmp plain/runs.csv 'through slurm/runs.csv'
cmp plain/points.csv 'through slurm/points.csv'
echo "Slurm gave the same tables as a plain sweep"
