"""Fails if compiling a folder as one source could give a call to another file's private function.

python3 scripts/check_unity.py [CHECKOUT]

Unnamed namespaces merge in such a source, so two functions of one name become overloads, and a
call may take the wrong one without any error. This relies on clang-format's layout, in which only
what stands at namespace scope starts in the first column.
"""

import re
import sys
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

FOLDERS = ("include", "lib", "solvers", "cli", "bindings", "tests", "bench")
NOT_CODE = re.compile(
    r'//.*|/\*[\s\S]*?\*/|R"\((?:[\s\S]*?)\)"|"(?:\\.|[^"\\\n])*"|(?<!\w)\'(?:\\.|[^\'\\])\''
)
# The name before the first parenthesis of a line, after a type. Members have a "::" before it.
FUNCTION = re.compile(r"(?!using|static_assert|template)[\w\[][^(={]*[ &*>](?:GRNM_ABI::)?(\w+)\(")
# A program, and the kernels that Highway includes once for each instruction set.
STANDS_ALONE = re.compile(r"\b(main|LLVMFuzzer\w+)\(|HWY_TARGET_INCLUDE")


def functions(code: str) -> Iterator[tuple[str, bool]]:
    """Each function at namespace scope, and whether it is private to its file."""
    unnamed: list[bool] = []
    for line in code.splitlines():
        if line.startswith("namespace ") and line.rstrip().endswith("{"):
            unnamed.append(line.split()[1] == "{")
        elif line.rstrip(" ") == "}" and line != "}" and unnamed:  # Its comment is gone.
            unnamed.pop()
        elif found := FUNCTION.match(line):
            yield found[1], any(unnamed) or line.startswith("static ")


def included(file: Path, root: Path, seen: set[Path]) -> set[Path]:
    """The file, and the project's headers that it takes in."""
    seen.add(file)
    for name in re.findall(r'^#include ["<](.+)[">]', file.read_text(), re.MULTILINE):
        places = (file.parent / name, *(root / top / name for top in FOLDERS))
        header = next((place for place in places if place.is_file()), None)
        if header and header not in seen:
            included(header, root, seen)
    return seen


def faults(root: Path) -> Iterator[str]:
    sources = sorted(file for top in FOLDERS for file in (root / top).rglob("*.[ch]pp"))
    code = {file: NOT_CODE.sub("", file.read_text()) for file in sources}
    declared = {file: set(functions(text)) for file, text in code.items()}
    units = defaultdict(list)
    for file in sources:
        if file.suffix == ".cpp" and not STANDS_ALONE.search(code[file]):
            units[file.parent].append(file)
    for files in units.values():
        for user in files:
            visible = {name for f in included(user, root, set()) for name, _ in declared.get(f, ())}
            called = visible & set(re.findall(r"(?<![\w.:>])(\w+)(?:<[\w:, ]*>)?\(", code[user]))
            for other in files:
                private = {name for name, is_private in declared[other] if is_private}
                for name in sorted(called & private if other != user else ()):
                    first, second = user.relative_to(root), other.relative_to(root)
                    yield f"{first} calls {name}, which {second} has too: rename that one"


if __name__ == "__main__":
    checkout = Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).resolve().parents[1]
    sys.exit("\n".join(faults(checkout)) or None)
