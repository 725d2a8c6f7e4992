#!/usr/bin/env bash
# Draws the manual's pictures again. Needs pdftoppm, from poppler.
set -euo pipefail
cd "$(dirname "$0")/.."
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

page_one() {
  .venv/bin/regreport report "${@:2}" --brief --quiet -o "$scratch/$1.pdf"
  pdftoppm -r 100 -l 1 -H 1040 -singlefile -png "$scratch/$1.pdf" "docs/$1"
}

firms=(examples/data/grunfeld.csv --focus value)
page_one page-one "murder ~ urban + poverty + hs_grad + single" examples/data/statecrime.csv --id state
page_one guide-first "invest ~ value + capital" "${firms[@]}"
page_one guide-third "log(invest) ~ log(value) + log(capital) | firm + year" "${firms[@]}" --cluster firm --order-by year
