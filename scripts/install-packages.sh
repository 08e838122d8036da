#!/usr/bin/env bash
# Installs Python packages into an environment, at the versions in constraints.txt.
#
#   scripts/install-packages.sh ENVIRONMENT PACKAGE...
set -euo pipefail
python=$1/bin/python
shift
constraints=$(dirname "$0")/../constraints.txt

pip_install() {
    "$python" -m pip install --quiet --no-compile --disable-pip-version-check \
        --constraint "$constraints" "$@"
}

# uv is several times as fast, but would pass over an index that pip is set to use.
if [[ ! $("$python" -m pip config list) =~ \.(index-url|no-index)= ]] && pip_install uv; then
    "$python" -m uv pip install --quiet --system-certs --python "$python" \
        --constraint "$constraints" "$@" && exit
    echo "uv failed. Trying with pip." >&2
fi
pip_install "$@"
