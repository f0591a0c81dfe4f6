"""Shows how the time and memory of reading a Gmsh file grow with its size. It is a measurement, not a test.

Usage: measure_reading.py PROGRAM
The program is stopped right after reading, by a group that the mesh lacks. What it takes for one cell is subtracted.
"""

import os
import subprocess
import tempfile

from program import command


def write_grid(path, columns, rows, tag_step):
    def tag(i, j):
        return 1 + tag_step * (i + j * (columns + 1))

    with open(path, "w") as file:
        file.write(f"$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n{(columns + 1) * (rows + 1)}\n")
        file.writelines(f"{tag(i, j)} {i / 7} {j / 7} 0\n" for j in range(rows + 1) for i in range(columns + 1))
        file.write(f"$EndNodes\n$Elements\n{columns * rows}\n")
        file.writelines(f"{tag(i, j)} 3 2 1 1 {tag(i, j)} {tag(i + 1, j)} {tag(i + 1, j + 1)} {tag(i, j + 1)}\n"
                        for j in range(rows) for i in range(columns))
        file.write("$EndElements\n")


def cost(columns, rows, tag_step):
    """Processor seconds and peak megabytes, the least of five runs."""
    with tempfile.NamedTemporaryFile() as file:
        write_grid(file.name, columns, rows, tag_step)
        runs = []
        for _ in range(5):
            process = subprocess.Popen(command("--steady --nu absent=1", "--mesh", file.name), stderr=subprocess.PIPE,
                                       env={**os.environ, "OPENBLAS_NUM_THREADS": "1"})
            assert b"no group" in process.stderr.read()
            usage = os.wait4(process.pid, 0)[2]
            runs.append((usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024))
    return [min(values) for values in zip(*runs)]


idle = cost(1, 1, 1)
for tags, step in (("consecutive", 1), ("sparse", 3)):
    small, large = ([value - base for value, base in zip(cost(500, rows, step), idle)] for rows in (400, 4000))
    print(f"{tags} tags: 200,000 cells {small[0]:.2f} s, {small[1]:.0f} MB; 2,000,000 cells {large[0]:.2f} s, "
          f"{large[1]:.0f} MB; {large[0] / small[0]:.1f} and {large[1] / small[1]:.1f} times")
