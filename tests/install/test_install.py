"""The installed tree, the source tree as a subproject, and the Debian package."""

import json
import os
import platform
import re
import shutil
import tempfile
from pathlib import Path

import pytest
from programs import BUILD, HEART, SOURCE, report, run

CONSUMER = Path(__file__).parent / "consumer"
OTHER_MARCH = "-march=native" if platform.machine() == "x86_64" else "-mcpu=native"


@pytest.fixture(scope="module")
def optimum():
    return report("fit", HEART, "--l1", 0.01)["objective"]


@pytest.fixture(scope="module")
def prefix(tmp_path_factory):
    """Installed in one place, then moved to another."""
    folder = tmp_path_factory.mktemp("install")
    run("cmake", "--install", BUILD, "--prefix", folder / "first")
    return (folder / "first").rename(folder / "moved")


@pytest.fixture(scope="module")
def library(prefix):
    return next(prefix.rglob("libgrnm.so"))


def build_consumer(source, build, *flags):
    run("cmake", "-S", source, "-B", build, "-G", "Ninja", "-DCMAKE_BUILD_TYPE=Release", *flags)
    run("cmake", "--build", build, "--parallel", os.cpu_count(), timeout=None)
    return build / "consumer"


def test_the_program_finds_its_own_library(prefix, optimum):
    assert f"=> {prefix}/" in run("ldd", prefix / "bin/grnm").stdout
    result = json.loads(run(prefix / "bin/grnm", "fit", HEART, "--l1", 0.01, "--json").stdout)
    assert result["objective"] == optimum


def test_the_library_is_versioned_and_exports_only_its_api(library):
    dynamic = run("readelf", "--dynamic", library).stdout
    assert "soname: [libgrnm.so.0]" in dynamic
    assert "libmpi" not in dynamic
    headers = "".join(file.read_text() for file in (SOURCE / "include/grnm").iterdir())
    symbols = run("nm", "-DC", "--defined-only", "--format=just-symbols", library).stdout
    assert re.search(r"^grnm::v\d+::fit\(", symbols, re.M)
    for symbol in symbols.splitlines():
        name = re.match(r"(?:[a-z ]+ for )?(?:grnm::v\d+::|(?=grnm_))(\w+)", symbol)
        assert name, symbol
        assert re.search(rf"\b{name[1]}\b", headers), symbol


def test_nothing_loads_libraries_from_the_current_folder(prefix, library):
    built = [*BUILD.glob("grnm"), *BUILD.glob("grnm-mpi"), *BUILD.glob("python/grnm/_core*.so")]
    searched = []
    for file in [*built, BUILD / "libgrnm.so", *prefix.glob("bin/*"), library]:
        for path in re.findall(r"R(?:UN)?PATH.*\[(.*)\]", run("readelf", "-d", file).stdout):
            searched += path.split(":")
            assert all(entry.startswith(("/", "$ORIGIN")) for entry in path.split(":")), file
    assert len(searched) >= 2


def test_the_built_program_ignores_a_library_in_the_current_folder(tmp_path):
    (tmp_path / "libstdc++.so.6").write_text("not a library")
    assert "grnm" in run(BUILD / "grnm", "--version", cwd=tmp_path).stdout


def test_the_headers_need_no_other_library(prefix):
    source = "#include <grnm/grnm.hpp>\n#include <grnm/grnm.h>\n"
    used = run("c++", "-std=c++20", f"-I{prefix}/include", "-M", "-xc++", "-", input=source).stdout
    assert not re.search(r"/(Eigen|suitesparse|fmt|hwy|nlohmann)/|/(mpi|omp)\.h", used)


@pytest.mark.parametrize("flags", ["", OTHER_MARCH])
def test_cpp_through_cmake(flags, prefix, optimum, tmp_path):
    source = shutil.copytree(CONSUMER, tmp_path / "source")
    options = [f"-DCMAKE_PREFIX_PATH={prefix}", f"-DCMAKE_CXX_FLAGS={flags}"]
    program = build_consumer(source, tmp_path / "build", *options)
    assert float(run(program, HEART).stdout) == optimum
    assert "missing.svm" in run(program, "missing.svm", exit=1).stderr


@pytest.mark.parametrize("flags", ["-O2", OTHER_MARCH])
def test_c_through_pkg_config(flags, library, optimum, tmp_path, monkeypatch):
    monkeypatch.setenv("PKG_CONFIG_PATH", str(library.parent / "pkgconfig"))
    monkeypatch.setenv("LD_LIBRARY_PATH", str(library.parent))
    shutil.copy(CONSUMER / "main.c", tmp_path)
    found = run("pkg-config", "--cflags", "--libs", "grnm").stdout.split()
    run("cc", "-std=c99", "-pedantic", "-Wall", "-Werror", flags, "main.c", *found, cwd=tmp_path)
    assert float(run(tmp_path / "a.out", HEART).stdout) == optimum


def test_a_c_project_with_a_cpp_subproject(prefix, optimum, tmp_path):
    (tmp_path / "helper").mkdir()
    (tmp_path / "helper/CMakeLists.txt").write_text(
        f"project(helper CXX)\nadd_executable(helper {CONSUMER}/main.cpp)\n"
        "target_link_libraries(helper PRIVATE grnm::grnm)\n"
    )
    (tmp_path / "CMakeLists.txt").write_text(
        "cmake_minimum_required(VERSION 3.21)\nproject(app C)\nfind_package(grnm 0.1 REQUIRED)\n"
        f"add_subdirectory(helper)\nadd_executable(consumer {CONSUMER}/main.c)\n"
        "target_link_libraries(consumer PRIVATE grnm::grnm)\n"
    )
    program = build_consumer(tmp_path, tmp_path / "build", f"-DCMAKE_PREFIX_PATH={prefix}")
    assert float(run(program, HEART).stdout) == optimum


def test_an_older_standard_is_told_first_that_it_needs_cpp20(prefix):
    for header in ("grnm", "data", "fit", "io", "model"):
        flags = ["-std=c++17", f"-I{prefix}/include", "-E", "-xc++", "-"]
        said = run("c++", *flags, input=f"#include <grnm/{header}.hpp>\n", exit=1).stderr
        assert "C++20" in next(line for line in said.splitlines() if "error" in line)


@pytest.mark.parametrize("route", ["subdirectory", "fetch"])
def test_as_a_subproject(route, optimum):
    # Beside the main build, so that ccache finds the objects that it compiled there.
    with tempfile.TemporaryDirectory(prefix="subproject-", dir=BUILD.parent) as folder:
        options = [f"-DROUTE={route}", f"-DGRNM_SOURCE={SOURCE}"]
        program = build_consumer(CONSUMER, Path(folder), *options)
        assert float(run(program, HEART).stdout) == pytest.approx(optimum, rel=1e-8)


def test_a_static_library_installs_and_links(optimum, tmp_path, monkeypatch):
    # Beside the main build, so that ccache finds the objects that it compiled there.
    with tempfile.TemporaryDirectory(prefix="static-", dir=BUILD.parent) as folder:
        options = ["-DBUILD_SHARED_LIBS=OFF", "-DGRNM_BUILD_TESTS=OFF", "-DGRNM_BUILD_PROGRAMS=OFF"]
        run("cmake", "-S", SOURCE, "-B", folder, "-G", "Ninja", *options)
        run("cmake", "--build", folder, "--parallel", os.cpu_count(), timeout=None)
        run("cmake", "--install", folder, "--prefix", tmp_path / "first")
    prefix = (tmp_path / "first").rename(tmp_path / "moved")
    (archive,) = prefix.rglob("libgrnm*")
    assert archive.name == "libgrnm.a"
    # A program's own Eigen may be compiled for another alignment, so the two must share no symbol.
    assert not re.search(r"\bEigen::", run("nm", "-C", "--extern-only", archive).stdout)

    source = shutil.copytree(CONSUMER, tmp_path / "source")
    programs = [build_consumer(source, tmp_path / "build", f"-DCMAKE_PREFIX_PATH={prefix}")]
    (source / "CMakeLists.txt").write_text(
        "cmake_minimum_required(VERSION 3.21)\nproject(app C)\nfind_package(grnm REQUIRED)\n"
        "add_executable(consumer main.c)\ntarget_link_libraries(consumer PRIVATE grnm::grnm)\n"
    )
    programs.append(build_consumer(source, tmp_path / "c", f"-DCMAKE_PREFIX_PATH={prefix}"))
    monkeypatch.setenv("PKG_CONFIG_PATH", str(archive.parent / "pkgconfig"))
    run("cc", "main.c", *run("pkg-config", "--cflags", "--libs", "grnm").stdout.split(), cwd=source)
    for program in [*programs, source / "a.out"]:
        assert "libgrnm" not in run("ldd", program).stdout
        assert float(run(program, HEART).stdout) == pytest.approx(optimum, rel=1e-8)


@pytest.mark.skipif(not shutil.which("dpkg-shlibdeps"), reason="needs dpkg-dev")
def test_the_debian_package(optimum, tmp_path):
    run("cpack", "--config", BUILD / "CPackConfig.cmake", "-B", tmp_path)
    (package,) = tmp_path.glob("grnm_*.deb")
    depends = run("dpkg-deb", "--field", package, "Depends").stdout
    for needed in ["libcholmod", "libgomp1", "libstdc++6", "libopenblas0-openmp"]:
        assert needed in depends
    assert "-dev" not in depends
    run("dpkg-deb", "--extract", package, tmp_path / "root")
    fit = run(tmp_path / "root/usr/bin/grnm", "fit", HEART, "--l1", 0.01, "--json")
    assert json.loads(fit.stdout)["objective"] == optimum
    assert (tmp_path / "root/usr/include/grnm/grnm.hpp").exists()
