"""Installs the build into a temporary folder, and builds and runs hosts there, outside the checkout.

Usage: test_install.py SOURCE BUILD PREFIX LIBDIR [PROGRAM]
"""

import json
import os
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path
from unittest import SkipTest

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "support"))
import tap  # noqa: E402

FIRST_EXAMPLE = "examples/01_heat_1d.c"


def run(*command):
    done = subprocess.run(command, capture_output=True, text=True, timeout=200)
    assert done.returncode == 0, f"{done.args}: status {done.returncode}\n{done.stdout}{done.stderr}"
    return done.stdout


def flags(*options):
    return shlex.split(run("pkg-config", "--cflags", "--libs", *options, "stbddc"))


def launch(program, ranks=2):
    run(source / "tests/support/mpi-run", str(ranks), Path(program).resolve())


def needs_shared_library(program):
    return "libstbddc.so" in run("readelf", "--dynamic", program)


def example_builds_and_runs(example):
    run("cc", "-O1", example, *flags(), "-o", "example")
    assert needs_shared_library("example")
    launch("example")


def the_first_example_runs_on_any_number_of_ranks():
    run("cc", "-std=c11", "-Wall", "-Wextra", "-pedantic", "-Werror", FIRST_EXAMPLE, *flags(), "-o", "first")
    for ranks in (1, 3, 4):
        launch("first", ranks)


def a_static_host_may_reuse_the_names_of_internal_functions():
    Path("clash.c").write_text("#include <stdlib.h>\n"
                               "void memory_allocate(void) { abort(); }\nvoid parallel_for(void) { abort(); }\n")
    static = ["-l:libstbddc.a" if flag == "-lstbddc" else flag for flag in flags("--static")]
    run("cc", FIRST_EXAMPLE, "clash.c", *static, "-o", "static")
    assert not needs_shared_library("static")
    launch("static")


def a_cpp_host_includes_every_header_and_links():
    includes = "".join(f"#include <{header.name}>\n" for header in (source / "include").glob("*.h"))
    Path("host.cpp").write_text(includes + "int main() { return stbddc_get_version(nullptr, nullptr, nullptr); }\n")
    run("c++", "-std=c++11", "-Wall", "-Wextra", "-pedantic", "-Werror", "host.cpp", *flags(), "-o", "cpp")
    run("./cpp")


def the_petsc_header_is_installed_and_serves_cpp():
    if subprocess.run(["pkg-config", "--exists", "PETSc >= 3.18"]).returncode:
        raise SkipTest("PETSc is not installed")
    Path("petsc.cpp").write_text("#include <stbddc_petsc.h>\n")
    run("c++", "-Wall", "-Wextra", "-Werror", "-fsyntax-only", "petsc.cpp", *flags("PETSc"))


def cmake_finds_the_shared_and_the_static_library():
    shutil.copytree(source / "tests/install/cmake", "cmake")
    shutil.copy(FIRST_EXAMPLE, "cmake")
    run("cmake", "-S", "cmake", "-B", "cmake/build", f"-DCMAKE_PREFIX_PATH={prefix}")
    run("cmake", "--build", "cmake/build")
    for host, shared in (("cmake/build/shared_host", True), ("cmake/build/static_host", False)):
        assert needs_shared_library(host) == shared
        launch(host)


def a_fortran_host_builds_through_pkg_config_and_cmake():
    if not os.environ["MPIFORT"]:
        raise SkipTest("no Fortran compiler")
    module = run("pkg-config", "--variable=fortran_module", "stbddc").strip()
    libraries = shlex.split(run("pkg-config", "--libs", "stbddc"))
    run(os.environ["MPIFORT"], module, "examples/01_heat_1d.f90", *libraries, "-o", "fortran")
    launch("fortran")
    shutil.copytree(source / "tests/install/cmake_fortran", "cmake_fortran")
    shutil.copy("examples/01_heat_1d.f90", "cmake_fortran")
    run("cmake", "-S", "cmake_fortran", "-B", "cmake_fortran/build", f"-DCMAKE_PREFIX_PATH={prefix}",
        f"-DCMAKE_Fortran_COMPILER={os.environ['MPIFORT']}")
    run("cmake", "--build", "cmake_fortran/build")
    launch("cmake_fortran/build/host")


def the_installed_python_package_is_typed_and_solves():
    if not os.environ["PYTHON"]:
        raise SkipTest("the Python package is not built")
    marker, = Path.cwd().rglob("stbddc/py.typed")
    run("env", f"PYTHONPATH={marker.parents[1]}", os.environ["PYTHON"], source / "tests/install/host.py")


def the_installed_program_finds_its_library_and_solves():
    # -u'' = 1 has the peak 1/8, and so nearly has a long strip across its width.
    result = json.loads(run(prefix / "bin/stbddc", "solve", "--box", "80x8", "--size", "10x1", "--steady",
                            "--source", "1", "--json"))
    assert abs(result["u_max"] - 0.125) < 1e-4, result


def install(scratch, configured_prefix, libdir):
    run("meson", "install", "-C", build, "--no-rebuild", "--destdir", scratch)
    installed = Path(scratch + configured_prefix)
    search = [str(installed / libdir / "pkgconfig"), os.environ.get("PKG_CONFIG_PATH")]
    os.environ["PKG_CONFIG_PATH"] = os.pathsep.join(filter(None, search))
    # Meson points this at the build folder. Only a library meant for /usr comes without a run path.
    os.environ["LD_LIBRARY_PATH"] = str(installed / libdir) if configured_prefix == "/usr" else ""
    return installed


def all_tests(with_program):
    # The examples in hosts/ need other packages, and tests/bindings runs them.
    hosts = [path for path in sorted(Path("examples").rglob("*.c"))
             if re.search(r"\bint main\(", path.read_text()) and path.parent.name != "hosts"]
    facts = [the_first_example_runs_on_any_number_of_ranks, a_static_host_may_reuse_the_names_of_internal_functions,
             a_cpp_host_includes_every_header_and_links, the_petsc_header_is_installed_and_serves_cpp,
             cmake_finds_the_shared_and_the_static_library, a_fortran_host_builds_through_pkg_config_and_cmake,
             the_installed_python_package_is_typed_and_solves]
    facts += [the_installed_program_finds_its_library_and_solves] if with_program else []
    tests = [(f"{path} builds through pkg-config and runs", partial(example_builds_and_runs, path)) for path in hosts]
    return tests + [(fact.__name__, fact) for fact in facts]


if __name__ == "__main__":
    source, build = Path(sys.argv[1]), Path(sys.argv[2])
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)
        prefix = install(scratch, sys.argv[3], sys.argv[4])
        shutil.copytree(source / "examples", "examples")
        sys.exit(tap.run(all_tests(with_program=len(sys.argv) > 5)))
