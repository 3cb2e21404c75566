#!/usr/bin/env bash
# Installs raysys on a machine that has Python 3.11 to 3.14 and, for its GPUs, the NVIDIA driver.
set -euo pipefail
cd "$(dirname "$0")/.."
build=$(bash cluster/torch_build.sh)
if [ -n "$build" ]; then
  make .venv/bin/pip
  .venv/bin/pip install --quiet 'pip>=23.2.1' # Debian 12's rejects a package on PyTorch's index
  .venv/bin/pip install --quiet --index-url "https://download.pytorch.org/whl/$build" \
    "$(grep '^torch==' cluster/constraints.txt)+$build"
fi
make install
# `ray exec`, `ray attach` and `ray down` look for ray on the PATH.
line="export PATH=\"$PWD/.venv/bin:\$PATH\""
grep -qxF "$line" ~/.bashrc 2>/dev/null || echo "$line" >>~/.bashrc
