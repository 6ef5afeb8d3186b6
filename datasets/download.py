#!/usr/bin/env python3
"""Downloads large sets of the LIBSVM collection. With no name, lists them.

    datasets/download.py rcv1 real-sim --to data

A file stays compressed, since grnm reads it so, and appears only once it is whole.
"""

import argparse
import csv
import http.client
import sys
import urllib.request
from pathlib import Path
from typing import BinaryIO

COLLECTION = "https://www.csie.ntu.edu.tw/~cjlin/libsvmtools/datasets/"
HERE = Path(__file__).resolve().parent


def catalogue() -> dict[str, dict[str, str]]:
    with open(HERE / "catalogue.tsv", encoding="utf-8") as file:
        return {row["name"]: row for row in csv.DictReader(file, delimiter="\t")}


def receive(url: str, file: BinaryIO) -> None:
    with urllib.request.urlopen(url, timeout=60) as response:
        total = int(response.headers.get("Content-Length", 0))
        while block := response.read(1 << 20):
            if file.tell() == 0 and not block.startswith(b"BZh"):
                raise OSError("the server sent something other than a bzip2 archive")
            file.write(block)
            if sys.stderr.isatty():
                of_total = f" of {total / 1e6:.0f}" if total else ""
                print(f"{file.tell() / 1e6:.0f}{of_total} MB\033[K", end="\r", file=sys.stderr)
    if file.tell() < max(total, 1):
        raise OSError(f"the transfer was cut off after {file.tell()} bytes")


def download(url: str, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    partial = target.with_name(target.name + ".part")
    try:
        with open(partial, "wb") as file:
            receive(url, file)
        partial.replace(target)
    finally:
        partial.unlink(missing_ok=True)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("names", nargs="*", metavar="NAME")
    parser.add_argument("--to", type=Path, default=HERE / "downloads", help="default: %(default)s")
    parser.add_argument("--base", default=COLLECTION, metavar="URL", help="default: %(default)s")
    args = parser.parse_args()

    sets = catalogue()
    if unknown := [name for name in args.names if name not in sets]:
        parser.error(f"unknown set {unknown[0]!r}: use one of {', '.join(sets)}")
    if not args.names:
        print(f"{'name':16}{'rows':>12}{'features':>12}")
        for name, row in sets.items():
            print(f"{name:16}{int(row['rows']):12,}{int(row['features']):12,}")
    for name in args.names:
        url = f"{args.base.rstrip('/')}/{sets[name]['path']}"
        target = args.to / f"{name}.svm.bz2"
        try:
            if not target.exists():
                download(url, target)
        except (OSError, ValueError, http.client.HTTPException) as error:
            sys.exit(f"cannot download {url} to {target}: {error}")
        print(target)


if __name__ == "__main__":
    main()
