"""Checkpoints: a run that goes on from one equals an unbroken run."""

import os
import resource
import signal
import struct
import subprocess
import time
import zlib
from pathlib import Path
from xml.etree import ElementTree

from program import MESHES, TESTS, close, command, history, main, refused, solve

TIGHT = "--set rtol=1e-11 "
PULSED = TIGHT + "--box 12x10 --dt 0.1 --source 10*x*(mod(t,0.5)<0.2) --robin xmax=2,1 --dirichlet xmin=sin(t) " \
    "--capacity 5 --probe p=0.5,0.5 --flux xmin --balance "
# Every later release must read this file. It holds step 3 of MELTING.
VERSION_1 = TESTS / "fem/checkpoints/version_1.checkpoint"
MELTING = TIGHT + "--box 3x2 --enthalpy 2*u+10*(u>1) --initial 0 --source 1 --neumann xmin=1 --nu 10 --dt 1 " \
    "--flux xmin --balance "


def _series(path):
    return [(entry.get("timestep"), entry.get("file")[-10:]) for entry in ElementTree.parse(path).iter("DataSet")]


def _require_equal_histories(first, second):
    first, second = history(first), history(second)
    assert list(first) == list(second) and first["time"] == second["time"]
    for name in first:
        for a, b in zip(first[name], second[name]):
            close(a, b, 1e-7)


def _sealed(data):
    """With the checksum that the rest calls for."""
    return data[:-8] + struct.pack("<Q", zlib.crc32(data[:-8]))


def a_run_that_is_killed_and_restarted_on_other_ranks_equals_an_unbroken_one():
    files = "--output run.pvd --output-every 2 --history run.csv --checkpoint run.chk "
    endless = command(PULSED + files + "--steps 1000000000 --set window=8 --checkpoint-every 13")
    with subprocess.Popen(endless) as process:
        while process.poll() is None and not Path("run_000030.vtu").exists():
            time.sleep(0.002)
        os.kill(process.pid, signal.SIGKILL)
    middle = solve(PULSED + files + "--restart run.chk --steps 5 --subdomains 3x1", ranks=3)
    restarted = solve(PULSED + files + "--restart run.chk --steps 21 --time-ranks 2 --subdomains 2x2", ranks=2)
    assert middle["restart_step"] >= 26 and restarted["restart_step"] == middle["restart_step"] + 5
    unbroken = solve(PULSED + f"--steps {middle['restart_step'] + 26} --output whole.pvd --output-every 2 "
                     "--history whole.csv")
    assert restarted["time"] == unbroken["time"]
    close(restarted["u_sum"], unbroken["u_sum"])
    close(restarted["heats"]["xmin"], unbroken["heats"]["xmin"])
    _require_equal_histories("run.csv", "whole.csv")
    # The run in the middle has also written its own last step.
    assert [entry for entry in _series("run.pvd") if entry in _series("whole.pvd")] == _series("whole.pvd")
    assert len(_series("run.pvd")) <= len(_series("whole.pvd")) + 1


def a_history_that_a_kill_or_an_editor_has_touched_is_continued():
    solve(PULSED + "--steps 12 --history whole.csv")
    solve(PULSED + "--steps 10 --history first.csv --checkpoint first.chk")
    text = Path("first.csv").read_bytes()
    from_windows = b"\xef\xbb\xbf" + text.replace(b"\n", b"\r\n") + b"\r\n"
    for variant in (text + b"1", text + b"1.1,0.3", text.rstrip(), from_windows):
        Path("h.csv").write_bytes(variant)
        solve(PULSED + "--steps 2 --history h.csv --restart first.chk")
        _require_equal_histories("h.csv", "whole.csv")
    refused("its columns are time,p,flux xmin", PULSED + "--steps 2 --history h.csv --restart first.chk --probe q=0,0")
    Path("h.csv").write_bytes(text.replace(b"\n0.5,", b"\na remark\n0.5,"))
    refused("line 7 does not begin with a time", PULSED + "--steps 2 --history h.csv --restart first.chk")


def new_files_begin_at_the_checkpoint():
    first = solve(PULSED + "--steps 10 --checkpoint first.chk")
    solve(PULSED + "--steps 1 --restart first.chk --history new.csv --output new.pvd")
    assert _series("new.pvd") == [("1", "000010.vtu"), ("1.1", "000011.vtu")]
    close(history("new.csv")["p"][0], first["probes"]["p"], 1e-13)


def error_control_goes_on_from_a_checkpoint_and_stops_at_given_times():
    decay = "--box 2 --neumann 0 --sigma 1 --initial 1 --source t<1 --times 1,2.5 --set time.rtol=1e-7 --probe u=0 " \
        "--history h.csv "
    solve(decay + "--end 2 --checkpoint c.chk")
    result = solve(decay + "--end 3 --restart c.chk", ranks=2)
    close(result["u_max"], 0.1353352832366127, 1e-6)
    times = history("h.csv")["time"]
    assert {0, 1, 2, 2.5, 3} <= set(times) and times == sorted(set(times)) and len(times) < 200
    refused("--end 2 is not after the checkpoint", decay + "--end 2 --restart c.chk")


def a_steady_state_can_start_a_run():
    solve("--box 4 --steady --source 8 --balance --checkpoint steady.chk")
    result = solve("--box 4 --source 8 --dt 1 --steps 2 --balance --restart steady.chk")
    close(result["u_max"], 1)
    close(result["balance"]["source"], 16)


def a_checkpoint_of_version_1_keeps_its_latent_heat_and_its_totals():
    # At t = 3 the body has 6 units of heat, and is partly molten. At t = 10 it has 20, and so u = 5.
    for checkpoint in (VERSION_1, "today.chk"):
        solve(MELTING + "--steps 3 --checkpoint today.chk")
        result = solve(MELTING + f"--steps 7 --restart '{checkpoint}'")
        assert (result["restart_step"], result["time"]) == (3, 10)
        close(result["u_integral"], 5, 1e-7)
        close(result["heats"]["xmin"], 10)
        close(result["balance"]["stored"], 20, 1e-7)


def a_section_that_a_later_release_adds_is_skipped():
    data = VERSION_1.read_bytes()
    Path("later.chk").write_bytes(_sealed(data[:16] + b"new one " + struct.pack("<Q", 3) + b"abc" + data[16:]))
    assert solve(MELTING + "--steps 1 --restart later.chk")["time"] == 4


def a_checkpoint_of_another_mesh_is_refused():
    for change, cause in (("--box 3x3", "with 12 nodes and 6 cells; this one has 16 and 9"),
                          ("--box 2x3", "its node at (0.33"),
                          ("--size 1x1.001", "its node at (0, 0.5, 0) is at (0, 0.5005, 0)")):
        refused(cause, MELTING + f"--steps 1 --restart '{VERSION_1}' {change}")
    plate = (MESHES / "plate_22.msh").read_bytes()
    solve(f"--mesh '{MESHES}/plate_22.msh' --steady --checkpoint plate.chk")
    solve(f"--mesh '{MESHES}/plate_22_binary.msh' --dt 1 --steps 1 --restart plate.chk")
    Path("flipped.msh").write_bytes(plate.replace(b" 1 7 12\n", b" 1 7 14\n").replace(b" 12 7 14\n", b" 12 1 14\n"))
    refused("the same nodes but other cells", "--mesh flipped.msh --dt 1 --steps 1 --restart plate.chk")


def a_damaged_checkpoint_is_refused_with_the_cause():
    data = VERSION_1.read_bytes()
    for damaged, cause in (
        (b"", "it is empty"),
        (data[:20], "cut short"),
        (data[:-1], "cut short"),
        (data[:300] + bytes([data[300] ^ 1]) + data[301:], "its checksum is wrong"),
        (data.replace(b"\n", b"\r\n"), "not a checkpoint"),
        (_sealed(data[:8] + b"\2" + data[9:]), "format version 2"),
        (_sealed(data[:24] + b"\xff" * 8 + data[32:]), "a section goes past its end"),
        (_sealed(data[:40] + struct.pack("<d", float("nan")) + data[48:]), "not finite"),
        (_sealed(data.replace(b"solution", b"whatever")), "lacks its time or its solution"),
    ):
        Path("damaged.chk").write_bytes(damaged)
        refused(cause, MELTING + "--steps 1 --restart damaged.chk")
    refused("no such file", MELTING + "--steps 1 --restart missing.chk", ranks=2)
    refused("not a plain file", MELTING + "--steps 1 --restart /dev/zero")


def a_checkpoint_that_cannot_be_written_leaves_the_one_before():
    solve(PULSED + "--steps 2 --checkpoint kept.chk")
    before = Path("kept.chk").read_bytes()
    refused("cannot write kept.chk", PULSED + "--steps 2 --restart kept.chk --checkpoint kept.chk", status=1,
            limits={resource.RLIMIT_FSIZE: 2000})
    assert Path("kept.chk").read_bytes() == before and not list(Path().glob("kept*.part"))
    refused("No such file", PULSED + "--steps 1000000000 --checkpoint no/c.chk")


def a_run_that_fails_saves_its_last_step():
    flags = "--box 2 --dt 1 --neumann 0 --checkpoint c.chk --checkpoint-every 100 --set window=1 "
    refused("not a number", flags + "--steps 9 --source 1+0*sqrt(4-t)")
    result = solve(flags + "--steps 1 --source 1 --restart c.chk")
    assert result["time"] == 5
    close(result["u_max"], 5, 1e-5)


main(globals())
