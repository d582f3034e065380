"""Reads the demos' VTU files with VTK and with meshio, and compares points and values.

    pip install vtk meshio && python3 demos/tests/check_vtu.py target/release/poisson

The solution is a harmonic polynomial that the elements hold exactly. It is compared at every
point, and inside every cell by VTK's own interpolation, which a wrong order of nodes would spoil.
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import meshio
import numpy as np
import vtk
from vtk.util.numpy_support import vtk_to_numpy

FILES = Path(__file__).parent.parent / "meshes"
MESHES = ["line", "square", "cube", FILES / "plate-mixed.msh", FILES / "block-tetrahedra.msh"]
INSIDE = [0.21, 0.33, 0.17]


def check(program: str, mesh: str, order: int, folder: str) -> None:
    formula = "1+x+2*y+3*z" + ("+x*y-2*y*z" if order > 1 else "")
    exact = lambda p: eval(formula, dict(zip("xyz", np.transpose(p))))
    flags = ["--mesh", mesh, "--order", str(order), "--dirichlet", f"all={formula}", "--output", folder]
    subprocess.run([program, *flags], check=True, stdout=subprocess.DEVNULL)

    reader = vtk.vtkXMLUnstructuredGridReader()
    reader.SetFileName(f"{folder}/poisson.vtu")
    reader.Update()
    grid, other = reader.GetOutput(), meshio.read(f"{folder}/poisson.vtu")
    points, values = vtk_to_numpy(grid.GetPoints().GetData()), vtk_to_numpy(grid.GetPointData().GetArray("u"))
    assert np.array_equal(points, other.points) and np.array_equal(values, other.point_data["u"])
    assert grid.GetNumberOfCells() == sum(len(block) for block in other.cells)
    assert np.allclose(values, exact(points), rtol=0, atol=1e-9)
    for index in range(grid.GetNumberOfCells()):
        cell, x = grid.GetCell(index), [0.0] * 3
        nodes = [cell.GetPointId(k) for k in range(cell.GetNumberOfPoints())]
        weights = [0.0] * len(nodes)
        cell.EvaluateLocation(vtk.reference(0), INSIDE, x, weights)
        assert abs(values[nodes] @ weights - exact(x)) < 1e-9, (mesh, order, index)


with tempfile.TemporaryDirectory() as scratch:
    for name in MESHES:
        for degree in (1, 2, 3):
            check(sys.argv[1], str(name), degree, scratch)
print(f"VTK {vtk.__version__} and meshio {meshio.__version__} read all {3 * len(MESHES)} files correctly")
