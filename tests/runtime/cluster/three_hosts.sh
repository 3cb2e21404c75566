#!/usr/bin/env bash
# Usage: three_hosts.sh FOLDER COMMAND...
# Run in new network, mount and process namespaces. Makes hosts 10.77.0.11 to .13 on a bridge with
# no route outside, runs the command beside them, and ends them by exiting. Each host has its own
# processes, home (FOLDER/hostN/home), /tmp/ray and SSH server; all mount FOLDER/storage on /mnt.
set -euo pipefail
folder=$1
shift

ip link set lo up
ip link add bridge0 type bridge
ip address add 10.77.0.1/24 dev bridge0
ip link set bridge0 up
mkdir -p "$folder/storage" "$folder/ray" /tmp/ray /run/sshd
mount --bind "$folder/ray" /tmp/ray
ssh-keygen -q -t ed25519 -N '' -f "$folder/key"
sed -E 's|^(root:[^:]*:0:0:[^:]*):[^:]*:.*|\1:/srv/home:/bin/bash|' /etc/passwd >"$folder/passwd"
cat >"$folder/sshd_config" <<EOF
HostKey $folder/key
AuthorizedKeysFile $folder/key.pub
StrictModes no
PermitRootLogin prohibit-password
PidFile none
UsePAM yes
EOF

for n in 1 2 3; do
  mkdir -p "$folder/host$n"/{home,ray}
  # `ip` can only move a link to a namespace that has a process, so the host waits for its link.
  unshare --net --mount --uts --pid --fork --kill-child --mount-proc bash -ec "
    hostname host$n
    mount --bind '$folder/host$n' /srv
    mount --bind /srv/ray /tmp/ray
    mount --bind '$folder/storage' /mnt
    mount --bind '$folder/passwd' /etc/passwd
    until ip link show inside$n >/dev/null 2>&1; do sleep 0.1; done
    ip link set lo up
    ip address add 10.77.0.1$n/24 dev inside$n
    ip link set inside$n up
    /usr/sbin/sshd -D -f '$folder/sshd_config' -E /srv/sshd.log &
    wait" &
  until [ "$(readlink /proc/$!/ns/net)" != "$(readlink /proc/$$/ns/net)" ]; do sleep 0.1; done
  ip link add "outside$n" type veth peer name "inside$n" netns $!
  ip link set "outside$n" master bridge0 up
done
for n in 1 2 3; do
  timeout 30 bash -c "until (: </dev/tcp/10.77.0.1$n/22) 2>/dev/null; do sleep 0.2; done"
done
"$@"
