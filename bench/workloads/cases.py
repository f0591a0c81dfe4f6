"""The unstructured workloads: their meshes and matrices, made once and kept in the build folder."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import reverse_cuthill_mckee

from simplices import Array, Space, run_gmsh


@dataclass(frozen=True)
class Workload:
    geometry: str
    dimension: int
    size: float
    dt: float
    steps: int
    order: int = 1
    nu: float = 1
    robin: float = 0  # on the whole boundary, which is otherwise held at zero
    contrast: float = 1  # of nu where y is negative
    swirls: bool = False
    is_pulsed: bool = False


ALUMINIUM: dict[str, Any] = {"nu": 200 / 2.4e6, "robin": 25 / 2.4e6}
WORKLOADS = {
    "block": Workload("block", 3, 0.02, 1e-3, 64),
    "block2": Workload("block", 3, 0.04, 1e-3, 64, order=2),
    "sink": Workload("sink", 3, 0.001, 1, 64, **ALUMINIUM),
    "plate": Workload("plate", 2, 0.003, 1e-3, 64),
    "swirl": Workload("disc", 2, 0.003, 1e-2, 128, nu=1e-4, swirls=True),
    "pulse": Workload("sink", 3, 0.001, 1, 1000, is_pulsed=True, **ALUMINIUM),
    # Stainless steel with a copper flange. Nothing was tuned on it.
    "elbow": Workload("elbow", 3, 0.0017, 5, 100, nu=15 / 3.9e6, robin=50 / 3.9e6, contrast=26),
}


def element_stiffness(workload: Workload, space: Space) -> Array:
    nu = workload.nu * np.where(space.centres[:, 1] < 0, workload.contrast, 1)
    stiffness = space.diffusion(np.multiply.outer(nu, np.eye(space.dimension))) + workload.robin * space.boundary_mass()
    if workload.swirls:
        flow = 2 * (space.centres - 0.5) @ np.array([[0, 1], [-1, 0]])
        h = np.sqrt(2 * space.volumes)
        tau = 1 / (4 * workload.nu / h**2 + 2 * np.linalg.norm(flow, axis=1) / h)
        stiffness += space.convection(flow) + space.diffusion(np.einsum("e,ex,ey->exy", tau, flow, flow))
    return np.asarray(stiffness)


def assemble(dofs: Array, elements: Array) -> Any:
    rows, columns = np.broadcast_arrays(dofs[:, :, None], dofs[:, None, :])
    return sparse.coo_matrix((elements.ravel(), (rows.ravel(), columns.ravel()))).tocsr()


def write_for_petsc(file: BinaryIO, matrices: list[Any], vectors: list[Array]) -> None:
    """PETSc's binary format is big-endian, and each object begins with the number of its class."""
    for matrix in matrices:
        matrix.sort_indices()
        for integers in ([1211216, *matrix.shape, matrix.nnz], np.diff(matrix.indptr), matrix.indices):
            np.asarray(integers, ">i4").tofile(file)
        matrix.data.astype(">f8").tofile(file)
    for vector in vectors:
        np.array([1211214, len(vector)], ">i4").tofile(file)
        vector.astype(">f8").tofile(file)


def prepare(name: str, folder: Path, refine: float = 1) -> Path:
    """Returns the path, without a suffix, of a workload's files: .npz for us and .petsc for the peer."""
    workload = WORKLOADS[name]
    stem = folder / f"{name}-{round(100 * refine)}"
    if stem.with_suffix(".npz").exists():
        return stem
    geometry = Path(__file__).parent / "geometries" / f"{workload.geometry}.geo"
    space = Space(*run_gmsh(geometry, workload.dimension, workload.size / refine), workload.order)
    elements = {"mass": space.mass(), "stiffness": element_stiffness(workload, space)}
    mass, stiffness = (assemble(space.dofs, each) for each in elements.values())
    fixed = np.empty(0, np.int64) if workload.robin else space.boundary_dofs()
    unit_box = np.full((3, len(space.points)), 0.5)
    unit_box[:space.dimension] = ((space.points - space.points.min(axis=0)) / np.ptp(space.points, axis=0)).T

    # The peer gets its rows in a good order, and without the Dirichlet DOFs, for free.
    free = np.setdiff1d(np.arange(len(space.points)), fixed)
    order = free[reverse_cuthill_mckee(mass[free][:, free], symmetric_mode=True)]
    with open(stem.with_suffix(".petsc"), "wb") as file:
        write_for_petsc(file, [each[order][:, order] for each in (mass, stiffness)],
                        [mass.diagonal()[order], *unit_box[:, order]])
    np.savez(stem.with_suffix(".npz"), points=space.points, dofs=space.dofs, fixed=fixed, unit_box=unit_box,
             peer_order=order, offsets=mass.indptr, columns=mass.indices, mass=mass.data, stiffness=stiffness.data,
             element_mass=elements["mass"], element_stiffness=elements["stiffness"])
    return stem
