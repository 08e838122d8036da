#!/usr/bin/env bash
# Installs pathdiv into a clean environment outside the checkout, and works with it there.
#
#   scripts/check-install.sh wheel    from a wheel that is built from the sdist
#   scripts/check-install.sh git      from the last commit, by a git+file:// address
set -euo pipefail
checkout=$(cd "$(dirname "$0")/.." && pwd)
scratch=$(mktemp -d)
cd "$scratch"
export PATHDIV_HOME=$scratch/home
unset PATHDIV_DSN PYTHONPATH

clean_up() {
    [[ ! -x env/bin/pathdiv ]] || env/bin/pathdiv server stop
    rm -rf "$scratch"
}
trap clean_up EXIT

case "${1:-wheel}" in
    wheel)
        "$checkout/.venv/bin/python" -m build --outdir dist "$checkout" >build.log 2>&1 || { cat build.log; exit 1; }
        source=$(echo dist/*.whl)
        ;;
    git) source="git+file://${checkout// /%20}" ;;
    *) echo "Usage: $0 [wheel|git]" >&2; exit 2 ;;
esac
"$checkout/.venv/bin/python" -m venv env
"$checkout/scripts/install-packages.sh" env "$source"
# The extra comes second, by the command that pathdiv gives when one is missing.
env/bin/python -m pip install --quiet --no-compile --disable-pip-version-check \
    --constraint "$checkout/constraints.txt" "pathdiv[omx]"

# Whatever git tracks in the packages must have been shipped: SQL, Lua, styles, templates, py.typed.
packages=$(env/bin/python -c 'import sysconfig; print(sysconfig.get_path("purelib"))')
git -C "$checkout" ls-files pathdiv_db loaders/pathdiv_loaders sql |
    sed 's|^loaders/||; s|^sql/|pathdiv_db/sql/|' |
    while read -r file; do
        [[ -f $packages/$file ]] || { echo "The installed package lacks $file." >&2; exit 1; }
    done

env/bin/pathdiv demo --out demo
[[ -f demo/index.html ]] || { echo "The demo drew no map." >&2; exit 1; }
cat >trips.csv <<'CSV'
id,origin_lon,origin_lat,destination_lon,destination_lat
there,-71.252,-29.905,-71.338,-29.953
back,-71.338,-29.953,-71.252,-29.905
CSV
env/bin/pathdiv route-many demo --trips trips.csv -k 3 --jobs 2 --out routes.csv
(($(wc -l <routes.csv) == 7)) || { echo "route-many did not write three paths for each trip." >&2; exit 1; }
env/bin/pathdiv dispatch demo --trips trips.csv --window 07:00-07:05 --out plan.csv
(($(wc -l <plan.csv) == 3)) || { echo "dispatch did not write one route for each trip." >&2; exit 1; }
env/bin/pathdiv qgis --plugin plugin.zip
env/bin/python -m zipfile --list plugin.zip | grep metadata.txt
env/bin/pathdiv doctor
