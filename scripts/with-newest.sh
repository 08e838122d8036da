#!/usr/bin/env bash
# Runs a command with conda-forge's newest PostgreSQL, PostGIS and pgRouting as the private server.
#
#   scripts/with-newest.sh COMMAND...
#
# They are looked up and installed anew each time; micromamba keeps what it has downloaded.
set -euo pipefail

command -v micromamba >/dev/null || {
    echo "This needs micromamba on the PATH. It is a package of conda-forge and Homebrew." >&2
    exit 1
}
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
# For root the server runs as another account, which must reach its programs.
chmod 755 "$scratch"

micromamba create --yes --quiet --prefix "$scratch/newest" --override-channels --channel conda-forge \
    postgresql postgis pgrouting >/dev/null
micromamba list --prefix "$scratch/newest" | awk '$1 ~ /^(postgresql|postgis|pgrouting)$/ { print $1, $2 }'

PATHDIV_PG_BIN=$scratch/newest/bin PATH=$scratch/newest/bin:$PATH "$@"
