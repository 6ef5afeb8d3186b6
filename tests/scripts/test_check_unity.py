import pytest
from check_unity import faults

PRIVATE = "namespace {\n\nint deliver(const Fit& fit) {\n  return 0;\n}\n\n}  // namespace\n"
CLASH = "cli/b.cpp calls deliver, which cli/a.cpp has too: rename that one"
CALL = "int run() { return deliver({best}); }\n"


@pytest.mark.parametrize(
    ("name", "text", "clashes"),
    [
        ("cli/b.cpp", PRIVATE.replace("Fit", "std::vector<Fit>") + CALL, True),
        ("cli/b.cpp", '#include "shared.hpp"\n' + CALL, True),
        ("cli/other/b.cpp", PRIVATE + CALL, False),
        ("cli/b.cpp", '#include "shared.hpp"\nint run() { return x.deliver(1); }\n', False),
        ("cli/b.cpp", "int Mail::deliver(int) { return deliver(1); }\n", False),
    ],
)
def test_a_call_that_could_take_another_files_function(name, text, clashes, tmp_path):
    files = {"cli/a.cpp": PRIVATE, "cli/shared.hpp": "int deliver(int count);\n", name: text}
    for path, content in files.items():
        (tmp_path / path).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / path).write_text(content)
    found = list(faults(tmp_path))
    assert found[-1:] == clashes * [CLASH]
