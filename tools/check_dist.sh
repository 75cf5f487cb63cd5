#!/usr/bin/env bash
# Installs the wheel and the sdist in dist/, and the last commit, each in a new environment outside
# the checkout, and runs the README's commands in each. The wheel also gets the tests of a release.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"
cp -r "$root/examples" .

check() { # a name, and what pip installs
  echo "== $1"
  "${PYTHON:-python3}" -m venv "$1"
  "$1/bin/python" -m pip install --quiet --disable-pip-version-check "${@:2}"
  grep '^quantail [a-z]* examples/' "$root/README.md" | while read -ra words; do
    echo "${words[*]}"
    "$1/bin/quantail" "${words[@]:1}" --seed 1 --csv "$1.${words[1]}.csv" >/dev/null
    cmp {wheel,"$1"}".${words[1]}.csv"
  done
}

check wheel "$root"/dist/*.whl hypothesis jsonschema mpmath pytest scikit-learn threadpoolctl
wheel/bin/pytest -q -p no:cacheprovider "$root"/tests/test_{package,process}.py
check sdist "$root"/dist/*.tar.gz
check git "git+file://$root"
echo "All three give the same figures."
