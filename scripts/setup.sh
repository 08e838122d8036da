#!/usr/bin/env bash
# Installs whatever is missing: system packages through apt, Python packages into .venv.
#
#   scripts/setup.sh [run|dev|test|qgis|bench]
#
# $PYTHON chooses the interpreter of a new .venv.
set -euo pipefail
cd "$(dirname "$0")/.."

helpers=()
case "${1:-run}" in
    run)   extras=fast,omx ;;
    dev)   extras=cluster,omx,sumo,dev ;;
    test)  extras=cluster,omx,sumo,dev helpers=(chromium osm2pgrouting pgbouncer) ;;
    qgis)  extras=cluster,omx,sumo,dev helpers=(qgis python3-qgis qgis-providers fonts-dejavu-core xvfb xauth) ;;
    bench) extras=cluster,omx,sumo,dev,bench helpers=(osm2pgrouting) ;;
    *)     echo "Usage: $0 [run|dev|test|qgis|bench]" >&2; exit 2 ;;
esac

fail() { printf '%s\n' "$@" >&2; exit 1; }

installed() { [[ $(dpkg-query --show --showformat='${db:Status-Status}' "$1" 2>/dev/null) == installed ]]; }

offered() { [[ $(LC_ALL=C apt-cache policy "$1") =~ Candidate:\ [0-9] ]]; }

apt_get() {
    local as_root=()
    ((EUID == 0)) || as_root=(sudo)
    "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive \
        apt-get -qq -o DPkg::Lock::Timeout=300 -o Dpkg::Use-Pty=0 "$@"
}

# A major that is here already, best one with pgRouting; else the distribution's own.
postgresql_major() {
    local majors major
    majors=$(compgen -G '/usr/lib/postgresql/*/bin/postgres' | cut -d/ -f5 | sort -rn) || true
    for check in installed offered; do
        for major in $majors; do
            if $check "postgresql-$major-pgrouting"; then echo "$major"; return; fi
        done
    done
    major=$(LC_ALL=C apt-cache depends postgresql 2>/dev/null | sed -n 's/.*Depends: postgresql-\([0-9]*\)$/\1/p') || true
    echo "${major:-VERSION}"
}

only_helpers() {
    local package
    for package; do
        [[ " ${helpers[*]} " == *" $package "* ]] || return 1
    done
}

find_missing() {
    local server package
    server=postgresql-$(postgresql_major)
    missing=()
    for package in "$server" "$server-postgis-3" "$server-pgrouting" osm2pgsql python3-venv "${helpers[@]}"; do
        installed "$package" || missing+=("$package")
    done
}

install_with_apt() {
    find_missing
    ((${#missing[@]})) || return 0
    if ((EUID != 0)) && ! { command -v sudo >/dev/null && { sudo -n true 2>/dev/null || sudo -v; }; }; then
        if only_helpers "${missing[@]}"; then
            echo "Without root or sudo, the checks that need these will be skipped: ${missing[*]}" >&2
            return
        fi
        fail "Some system packages are missing, and installing them takes root or sudo." \
            "Ask an administrator to run: apt-get install ${missing[*]}"
    fi
    echo "Some system packages are missing. Refreshing apt's lists."
    apt_get update || echo "Some lists could not be refreshed; trying with those at hand." >&2
    find_missing
    local package wanted=()
    for package in "${missing[@]}"; do
        if offered "$package"; then
            wanted+=("$package")
        elif only_helpers "$package"; then
            echo "apt does not offer $package, so the checks that need it will be skipped." >&2
        else
            fail "apt does not offer $package." "docs/install.md lists other ways to get it."
        fi
    done
    ((${#wanted[@]})) || return 0
    echo "Installing with apt-get: ${wanted[*]}"
    apt_get install --yes --no-install-recommends "${wanted[@]}" >/dev/null
}

explain_other_system() {
    cat >&2 <<'TEXT'
System packages are installed for you only on Debian and Ubuntu. Here, install PostgreSQL 14 or
later, PostGIS 3, pgRouting 3.4 or later and osm2pgsql 1.8 or later, then run this again.

  macOS      brew install postgis pgrouting osm2pgsql, and the postgresql@N they are built for
  Fedora     sudo dnf install postgresql-server postgis pgRouting osm2pgsql
  Windows    work inside WSL with Ubuntu

docs/install.md has more, and shows how to use a server elsewhere.
TEXT
}

find_python() {
    local python candidates=(/usr/bin/python3 python3 python3.14 python3.13 python3.12 python3.11)
    [[ -z ${PYTHON:-} ]] || candidates=("$PYTHON")
    for python in "${candidates[@]}"; do
        if "$python" -c 'import ensurepip, sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null; then
            echo "$python"
            return
        fi
    done
    fail "pathdiv needs Python 3.11 or later with its venv module, and found none." \
        "Install one, then name it: make setup PYTHON=/path/to/python3"
}

install_python_packages() {
    # The folder is part of the stamp, because an environment does not survive being moved.
    local stamp python
    stamp="$(cat pyproject.toml constraints.txt | cksum) $PWD"
    if [[ -x .venv/bin/pathdiv && -x .venv/bin/python ]] && grep -qsxF "$extras $stamp" .venv/installed; then
        return
    fi
    if ! .venv/bin/python -m pip --version >/dev/null 2>&1; then
        python=$(find_python)
        "$python" -m venv .venv
    fi
    echo "Installing pathdiv[$extras] into .venv, at the versions in constraints.txt."
    scripts/install-packages.sh .venv --editable ".[$extras]"
    # Done now, so that commands start quickly even where Python may not save bytecode itself.
    # Some packages ship files that are not meant to compile.
    .venv/bin/python -m compileall -qq -j 0 -x '/(tests|sumo/tools)/' .venv/lib pathdiv_db loaders || true
    grep -qsF " $stamp" .venv/installed || : >.venv/installed
    echo "$extras $stamp" >>.venv/installed
}

if command -v apt-get >/dev/null && command -v dpkg-query >/dev/null; then
    install_with_apt
    install_python_packages
else
    install_python_packages
    .venv/bin/pathdiv doctor >&2 || { explain_other_system; exit 1; }
fi
