"""Makes a wheel self-contained with auditwheel, and adds the licences of what it then carries.

python scripts/repair_wheel.py WHEEL FOLDER
"""

import hashlib
import os
import platform
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

# Header-only libraries, which auditwheel cannot see, by the names of Debian's packages.
COMPILED_IN = ["libeigen3-dev", "libfast-float-dev", "libhwy-dev", "nlohmann-json3-dev"]

NOTICE = """\
grnm's own code is under the BSD 3-Clause licence, in LICENSE. This wheel also holds the libraries
below, each under the terms in its folder here. CHOLMOD's Supernodal, Modify and MatrixOps modules
are under the GPL, so whoever passes on the wheel as a whole must do so on the GPL's terms.

The libraries are these packages of {system}, whose archive has their source.
Only their file names and search paths were changed.

"""


def output(*command: str | Path) -> str:
    return subprocess.check_output(command, text=True).strip()


def version(package: str) -> str:
    return output("dpkg-query", "--show", "--showformat=${Version}\n", package).split()[0]


def licence_files(package: str) -> list[Path]:
    terms = Path("/usr/share/doc", package, "copyright")
    # It refers to the usual licences, and does not quote them.
    usual = re.findall(r"/usr/share/common-licenses/[\w.-]*\w", terms.read_text())
    return [terms, *filter(Path.is_file, map(Path, usual))]


def copy_all(files: list[Path], folder: Path) -> None:
    """Files that share a name keep the folders that tell them apart."""
    for file in set(files):
        namesakes = [other.parent for other in files if other.name == file.name]
        copy = folder / file.relative_to(os.path.commonpath(namesakes))
        copy.parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(file, copy)


def owner(library: Path) -> str:
    """auditwheel puts the start of the original's SHA-256 in a copy's name."""
    stem, digest, suffix = re.split(r"-([0-9a-f]{8})(?=\.)", library.name)
    found = subprocess.run(
        ["dpkg-query", "-S", f"*/{stem}{suffix}"], capture_output=True, text=True
    )
    for package, path in re.findall(r"^([^:]+):\S* (/.*)$", found.stdout, re.MULTILINE):
        if hashlib.sha256(Path(path).read_bytes()).hexdigest().startswith(digest):
            return str(package)
    sys.exit(f"{stem}{suffix} is from no package of this system, so its licence is unknown")


def add_licences(info: Path) -> None:
    licences = info / "licenses"
    notice = NOTICE.format(system=platform.freedesktop_os_release()["PRETTY_NAME"])
    packages = {owner(library) for library in info.parent.glob("*.libs/*")}
    packages |= set(COMPILED_IN)
    for package in sorted(packages):
        files = licence_files(package)
        if not files:
            sys.exit(f"{package} has no licence file on this system")
        copy_all(files, licences / package)
        notice += f"{package} {version(package)}\n"
    (licences / "NOTICE").write_text(notice)

    # So that a tool which reads only the metadata does not take the wheel for BSD alone.
    terms = r"\g<0> AND GPL-2.0-or-later AND LicenseRef-see-NOTICE\nLicense-File: NOTICE"
    metadata = info / "METADATA"
    metadata.write_text(re.sub("License-Expression: .*", terms, metadata.read_text(), count=1))


def repair(wheel: Path, destination: Path) -> None:
    destination.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        output("auditwheel", "repair", "--wheel-dir", scratch, wheel)
        output(sys.executable, "-m", "wheel", "unpack", "--dest", scratch, *scratch.glob("*.whl"))
        (info,) = scratch.glob("*/*.dist-info")
        add_licences(info)
        output(sys.executable, "-m", "wheel", "pack", "--dest-dir", destination, info.parent)


if __name__ == "__main__":
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    repair(Path(sys.argv[1]), Path(sys.argv[2]))
