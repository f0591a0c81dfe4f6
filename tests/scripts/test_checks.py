"""The project's own checks can fail: the layer check, and the count of tests."""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
sys.path.insert(0, str(ROOT / "tests/support"))
import tap  # noqa: E402

PROJECT = {"lib/meson.build": "subdir('low')\nsubdir('high')\nsubdir('high/part')\nsubdir('kits')\n",
           "include/public.h": "", "lib/low/a.h": "", "lib/high/b.h": "", "lib/kits/fem/c.h": ""}


def run_on(files, script, argument="."):
    with tempfile.TemporaryDirectory() as folder:
        for name, text in files.items():
            Path(folder, name).parent.mkdir(parents=True, exist_ok=True)
            Path(folder, name).write_text(text)
        done = subprocess.run([sys.executable, ROOT / "scripts/support" / script, argument], cwd=folder,
                              capture_output=True, text=True)
    return done.returncode, (done.stdout + done.stderr).strip()


def check_include(source, header):
    return run_on({**PROJECT, source: f"\n#include {header}\n"}, "check_layers.py")


def count(*programs):
    log = "".join(json.dumps({"result": result, "stdout": output}) + "\n" for result, output in programs)
    return run_on({"log": log}, "count_tests.py", "log")


def earlier_layers_and_public_headers_may_be_included():
    for source, header in [("lib/high/part/x.c", '"low/a.h"'), ("lib/high/x.c", '"b.h"'),
                           ("lib/kits/fem/x.c", '"kits/fem/c.h"'), ("tools/x.c", "<public.h>")]:
        assert check_include(source, header) == (0, "")


def a_later_layer_is_refused_however_it_is_spelled():
    for header in ('"high/b.h"', "<high/b.h>", '"../high/b.h"'):
        status, text = check_include("lib/low/x.c", header)
        assert (status, text) == (1, "lib/low/x.c:2: includes lib/high/b.h, but high comes after low")


def clients_are_refused_private_headers():
    for source, header in [("lib/kits/fem/x.c", '"low/a.h"'), ("tools/x.c", '"../lib/kits/fem/c.h"'),
                           ("examples/deep/x.c", '"low/a.h"'), ("bindings/x.c", "<high/b.h>")]:
        status, text = check_include(source, header)
        assert status == 1 and "public headers only" in text, text


def a_folder_outside_the_order_is_refused():
    status, text = check_include("lib/stray/x.c", '"low/a.h"')
    assert status == 1 and "stray is not a layer" in text, text


def a_circle_of_includes_or_of_calls_is_refused():
    upward = {**PROJECT, "lib/low/a.h": "void helper(void);\n", "lib/low/x.h": "",
              "lib/low/x.c": '#include "a.h"\nvoid helper(void)\n{\n}\n'}
    assert run_on(upward, "check_layers.py") == (0, "")
    for back in ('#include "x.h"\n', "void user(void)\n{\n  helper();\n}\n"):
        status, text = run_on({**upward, "lib/low/a.c": back}, "check_layers.py")
        assert status == 1 and "depend on each other" in text and "lib/low/a" in text and "lib/low/x" in text, text


def each_tap_line_and_each_plain_program_counts_once():
    assert count(("OK", "ok 1 - a\nok 2 - b # SKIP no mesh\nok 3\n1..3\n"), ("OK", "okay"), ("SKIP", "")) == (
        0, "3 passed, 0 failed, 2 skipped")
    assert count(("FAIL", "not ok 1 - a\nnot ok 2 - b\nok 3 - c\n")) == (1, "1 passed, 2 failed, 0 skipped")


def a_time_out_after_passed_lines_counts_as_a_failure():
    assert count(("TIMEOUT", "ok 1 - a\n")) == (1, "1 passed, 1 failed, 0 skipped")


def a_run_without_tests_fails():
    assert count() == (1, "0 passed, 0 failed, 0 skipped")


if __name__ == "__main__":
    sys.exit(tap.run([(fact.__name__, fact) for fact in [
        earlier_layers_and_public_headers_may_be_included, a_later_layer_is_refused_however_it_is_spelled,
        clients_are_refused_private_headers, a_folder_outside_the_order_is_refused,
        a_circle_of_includes_or_of_calls_is_refused,
        each_tap_line_and_each_plain_program_counts_once, a_time_out_after_passed_lines_counts_as_a_failure,
        a_run_without_tests_fails]]))
