#!/usr/bin/env bash
# Installs the wheel and the sdist in dist/, and the last commit, each in a new environment outside
# the checkout, and runs a report in each. The wheel also gets the tests of a release.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"
cp "$root/examples/nasdaq.csv" .

check() { # a name, and what pip installs
  echo "== $1"
  "${PYTHON:-python3}" -m venv "$1"
  "$1/bin/python" -m pip install --quiet --disable-pip-version-check "${@:2}"
  "$1/bin/quantail" report nasdaq.csv --seed 1 --csv "$1.csv" --html "$1.html" >/dev/null
  cmp wheel.csv "$1.csv"
}

check wheel "$root"/dist/*.whl hypothesis pytest scikit-learn threadpoolctl
wheel/bin/pytest -q -p no:cacheprovider "$root"/tests/test_{package,process}.py
check sdist "$root"/dist/*.tar.gz
check git "git+file://$root"
echo "All three give the same report."
