#!/usr/bin/env bash
# The first process of a test host, in new network, PID, mount, IPC and UTS namespaces.
# Usage: boot_host.sh FOLDER KERNEL_CACHE [PATH]...   The PATHs stay visible even if they are under /tmp.
set -euo pipefail
folder=$1
kernel_cache=$2
shift 2

hostname "$(basename "$folder")"
ip link set lo up

for file in "$folder"/etc/*; do
    mount --bind "$file" "/etc/$(basename "$file")"
done
mount -t tmpfs -o mode=755 tmpfs /run
mount -t tmpfs tmpfs /dev/shm
mkdir /run/sshd /run/home /run/host
mount --bind "$folder" /run/host
mount --bind "$folder/home" /run/home
mkdir -p /run/home/.cache/etpa-dist
mount --bind "$kernel_cache" /run/home/.cache/etpa-dist

mkdir -m 1777 "$folder/tmp"
for path in "$@"; do
    if [[ $path == /tmp/* ]]; then
        mkdir -p "$folder$path"
        mount --bind -o ro "$path" "$folder$path"
    fi
done
mount --rbind "$folder/tmp" /tmp

"$(command -v sshd)" -e -f /run/host/sshd_config
touch /run/host/booted
# As process 1, bash reaps the orphans that Ray leaves.
while true; do sleep 3600 & wait $! || true; done
