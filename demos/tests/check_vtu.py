"""Reads the programs' VTU files with VTK and with meshio.

    pip install vtk meshio && python3 demos/tests/check_vtu.py target/release

The solution is a harmonic polynomial that the elements hold exactly. It is compared at every
point, and inside every cell by VTK's own interpolation, which a wrong order of nodes would spoil.
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import meshio
import numpy as np
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkCommonCore import reference, vtkVersion
from vtkmodules.vtkCommonDataModel import vtkUnstructuredGrid
from vtkmodules.vtkFiltersVerdict import vtkCellSizeFilter
from vtkmodules.vtkIOXML import vtkXMLUnstructuredGridReader

FILES = Path(__file__).resolve().parent.parent / "meshes"
MESHES = ["line", "square", "cube", str(FILES / "plate-mixed.msh"), str(FILES / "block-tetrahedra.msh")]
INSIDE = [0.21, 0.33, 0.17]
PRISM = "*Node\n1,0,0,0\n2,2,0,0\n3,0,1,0\n4,0,0,3\n5,2,0,3\n6,0,1,3\n*Element, type=C3D6\n1, 1,2,3,4,5,6\n"
TENSOR = """
mesh = { box = [[0, 1], [0, 1]], cells = 1 }
fields.u = "vector"
equation.weak = "dot(u - [x + 2*y, 3*x + 4*y], test(u))"
output.slope = "grad(u)"
"""


def read(path: Path) -> vtkUnstructuredGrid:
    """The grid of a file, with the size of each cell."""
    reader, sizes = vtkXMLUnstructuredGridReader(), vtkCellSizeFilter()
    reader.SetFileName(str(path))
    sizes.SetInputConnection(reader.GetOutputPort())
    sizes.Update()
    return sizes.GetOutput()


def exact(points: np.ndarray, order: int) -> np.ndarray:
    """The solution that elements of an order hold."""
    x, y, z = np.transpose(points)
    return 1 + x + 2 * y + 3 * z + (x * y - 2 * y * z if order > 1 else 0)


def check_values(programs: Path, mesh: str, order: int, folder: Path) -> np.ndarray:
    """Checks the file of one mesh, and returns the volumes of its cells."""
    formula = "1+x+2*y+3*z" + ("+x*y-2*y*z" if order > 1 else "")
    flags = ["--mesh", mesh, "--order", str(order), "--dirichlet", f"all={formula}", "--output", str(folder)]
    subprocess.run([programs / "poisson", *flags], check=True, stdout=subprocess.DEVNULL)

    grid = read(folder / "poisson.vtu")
    points, values = vtk_to_numpy(grid.GetPoints().GetData()), vtk_to_numpy(grid.GetPointData().GetArray("u"))
    other = meshio.read(folder / "poisson.vtu")
    assert np.array_equal(points, other.points) and np.array_equal(values, other.point_data["u"])
    assert grid.GetNumberOfCells() == sum(len(block) for block in other.cells)
    assert np.allclose(values, exact(points, order), rtol=0, atol=1e-9)
    for index in range(grid.GetNumberOfCells()):
        cell, x = grid.GetCell(index), [0.0] * 3
        nodes = [cell.GetPointId(k) for k in range(cell.GetNumberOfPoints())]
        weights = [0.0] * len(nodes)
        cell.EvaluateLocation(reference(0), INSIDE, x, weights)  # type: ignore[arg-type]
        assert abs(values[nodes] @ weights - exact(np.array(x), order)) < 1e-9, (mesh, order, index)
    return vtk_to_numpy(grid.GetCellData().GetArray("Volume"))


def check_tensor(programs: Path, folder: Path) -> None:
    """A plane tensor must have the nine components that ParaView takes for one."""
    (folder / "tensor.toml").write_text(TENSOR)
    command: list[Path | str] = [programs / "oomph", "run", folder / "tensor.toml", "--output", folder]
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    slopes = vtk_to_numpy(read(folder / "tensor.vtu").GetPointData().GetArray("slope"))
    assert np.allclose(slopes, [1, 2, 0, 3, 4, 0, 0, 0, 0], rtol=0, atol=1e-9)


def main(programs: Path, folder: Path) -> None:
    """Checks the programs in one folder, with files in another."""
    for mesh in MESHES:
        for order in (1, 2, 3):
            assert check_values(programs, mesh, order, folder).min() >= 0, (mesh, order)
    (folder / "prism.inp").write_text(PRISM)
    assert np.allclose(check_values(programs, str(folder / "prism.inp"), 1, folder), [3])
    check_tensor(programs, folder)
    print(f"VTK {vtkVersion.GetVTKVersion()} and meshio {meshio.__version__} read every file correctly")


with tempfile.TemporaryDirectory() as scratch:
    main(Path(sys.argv[1]), Path(scratch))
