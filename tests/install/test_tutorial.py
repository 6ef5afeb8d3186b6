"""Runs the C++ tutorial as a reader would. Its text blocks are what it must print."""

import re

from programs import BUILD, SOURCE, run


def blocks(page, language):
    text = (SOURCE / "docs" / page).read_text()
    return "".join(re.findall(rf"^```{language}\n(.*?)^```$", text, re.M | re.S))


def test_the_cpp_tutorial(tmp_path):
    page = "tutorial-cpp.md"
    (tmp_path / "CMakeLists.txt").write_text(blocks(page, "cmake"))
    (tmp_path / "tutorial.cpp").write_text(blocks(page, "cpp"))
    run("cmake", "--install", BUILD, "--prefix", tmp_path / "prefix")
    options = [f"-DCMAKE_PREFIX_PATH={tmp_path}/prefix", "-DCMAKE_CXX_FLAGS=-O1 -Wall -Werror"]
    run("cmake", "-S", ".", "-B", "build", "-G", "Ninja", *options, cwd=tmp_path)
    run("cmake", "--build", "build", cwd=tmp_path, timeout=None)
    result = run(tmp_path / "build/tutorial", cwd=tmp_path)
    assert result.stdout == blocks(page, "text")
    assert re.search(r"^status +converged$", result.stderr, re.M)
    assert "fista" in (tmp_path / "probit_race.svg").read_text()
    assert (SOURCE / "docs/plots/probit_race.svg").exists()
