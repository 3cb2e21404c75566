#!/usr/bin/env bash
# Starts or restarts this machine's node. Arguments go to `raysys cluster up`.
set -euo pipefail
cd "$(dirname "$0")/.."
chmod 600 ~/.ray/auth_token
ulimit -n 65536 2>/dev/null || true
# Ray 2.61's second autoscaler loses track of a local provider's head and starts one worker too few.
export RAY_enable_autoscaler_v2=0
# `ray up` came in over SSH, so the connection's own end is this machine's cluster address.
read -r _ _ address _ <<<"$SSH_CONNECTION"
.venv/bin/raysys cluster down
.venv/bin/raysys cluster up --address "$address" "$@"
