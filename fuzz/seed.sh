#!/usr/bin/env bash
# Writes a small file of each format into the corpus of `readers`. Arguments are more files to start from.
set -euo pipefail
cd "$(dirname "$0")/.."
topostore=${TOPOSTORE:-"cargo run -q --"} made=$(mktemp -d)
trap 'rm -r "$made"' EXIT

for name in a.gml a.city.json a.city.jsonl; do tools/make_town.py --buildings 1 "$made/$name"; done
$topostore export "$made/a.gml" "$made/a.obj"
for kind in wkt wkb geojson geojsonl csv fgb csv.gz; do $topostore export samples/parcels.geojson "$made/a.$kind" --id p1; done
printf 'OFF\n3 1 0\n0 0 0\n1 0 0\n0 1 0\n3 0 1 2\n' >"$made/a.off"
printf '3 3 0 0\n0 0 0 0\n1 1 0 0\n2 0 1 0\n1 0\n1 0\n3 0 1 2\n0\n0\n' >"$made/a.poly"
printf 'x y z\n0 0 1.5\n1 0 2\n0 1 3\n' >"$made/a.xyz"
printf 'ncols 2\nnrows 1\nxllcorner 0\nyllcorner 0\ncellsize 1\nNODATA_value -9\n1.5 -9\n' >"$made/a.asc"

mkdir -p fuzz/corpus/readers
for file in "$made"/* samples/office.xml tests/suite/rich.city.json "$@"; do
    { echo "${file##*.}"; cat "$file"; } >"fuzz/corpus/readers/$(basename "$file")"
done
