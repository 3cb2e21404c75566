#!/usr/bin/env bash
# Prints the build of torch that this machine's GPUs and driver need; nothing for the default one.
#
#   build     compute capability   driver
#   default   7.5 and up           580 and up
#   cu126     5.0 to 9.0           525 and up
set -euo pipefail
command -v nvidia-smi >/dev/null || exit 0
if ! cards=$(nvidia-smi --query-gpu=compute_cap,driver_version --format=csv,noheader 2>&1); then
  echo "$(hostname): nvidia-smi failed: $cards. Install NVIDIA driver 525 or later." >&2
  exit 1
fi
awk -F ', *' -v host="$(hostname)" '
  { card = $1 + 0; driver = int($2)
    if (NR == 1 || card < oldest) oldest = card
    if (card > newest) newest = card }
  END {
    if (oldest >= 7.5 && driver >= 580) exit
    if (oldest >= 5 && newest <= 9 && driver >= 525) { print "cu126"; exit }
    fix = oldest < 5 || (oldest < 7.5 && newest > 9) ? "Remove the oldest card" : "Install driver 580"
    printf "%s: no build of torch drives compute capability %.1f to %.1f with driver %d. %s.\n",
      host, oldest, newest, driver, fix > "/dev/stderr"
    exit 1
  }' <<<"$cards"
