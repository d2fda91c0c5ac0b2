#!/usr/bin/env python3
"""Runs every measurement of docs/performance.md, beside the peers.

    pip install -r tools/requirements.txt && cargo install fcb_cli
    tools/compare_all.py /path/to/corpus /tmp/measurements

The folder needs 20 GB. It keeps the generated inputs for the next run.
"""
import argparse
import os
import subprocess
import sys
from pathlib import Path

from timing import ROOT


def commands(corpus: Path, folder: Path) -> dict[str, list[str | Path]]:
    tile = corpus / "city/3dbag_delft_v11.city.jsonl"
    tools: dict[str, list[str | Path]] = {
        "compare_import": [tile.with_suffix(".json"), folder / "import"],
        "measure_scale": [folder / "scale", *sorted(corpus.glob("city/*.gml"))],
        "measure_memory": [folder / "import/city.city.jsonl"],
        "measure_walls": [tile, folder / "walls"],
        "compare_geos": [corpus / "planar"],
        "measure_joins": [folder / "layers"],
        "compare_repair": [corpus / "planar", folder / "layers"],
        "compare_partition": [corpus / "indoor", folder / "models"],
        "compare_terrain": [corpus / "terrain", folder / "terrain"],
        "compare_embree": [tile.with_suffix(".json")],
        "compare_routes": [folder / "rooms"],
    }
    benches: dict[str, list[str | Path]] = {"benches": ["cargo", "bench", "-q", "--all-features", "--bench=validate", "--bench=walk", "--bench=local", "--bench=queries"]}
    return benches | {name: [sys.executable, ROOT / f"tools/{name}.py", *words] for name, words in tools.items()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("corpus", type=Path)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--only", nargs="+", metavar="NAME", help="tools by their names, or benches")
    arguments = parser.parse_args()
    arguments.folder.mkdir(exist_ok=True)
    corpus, failed = arguments.corpus.resolve(), []
    for name, command in commands(corpus, arguments.folder.resolve()).items():
        if name in (arguments.only or [name]):
            print(f"\n# {name}", flush=True)
            if subprocess.run(command, cwd=ROOT, env=os.environ | {"TOPOSTORE_CORPUS": str(corpus)}).returncode:
                failed.append(name)
    if failed:
        raise SystemExit(f"failed: {', '.join(failed)}")


if __name__ == "__main__":
    main()
