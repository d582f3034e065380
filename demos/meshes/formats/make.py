"""Writes the same two meshes in every format that is read. Needs gmsh, meshio and vtk from PyPI, and `triangle` and
`tetgen` on the path.

Both fill 0 < x < 2 and 0 < y < 1, and the solid one 0 < z < 1. The boundaries 1 (`left`) and 2 (`right`) are at
x = 0 and 2. Region 3 (`soft`) is x < 1, and region 4 (`hard`) the rest.
"""

import subprocess
from pathlib import Path

import gmsh
import meshio
import vtk


def name_groups(dimension):
    for own, number, name, low, high in [(-1, 1, "left", 0, 0), (-1, 2, "right", 2, 2), (0, 3, "soft", 0, 1), (0, 4, "hard", 1, 2)]:
        found = gmsh.model.getEntitiesInBoundingBox(low - 0.01, -1, -1, high + 0.01, 2, 2, dimension + own)
        gmsh.model.addPhysicalGroup(dimension + own, [tag for _, tag in found], number, name)

def solid():
    """A brick and prisms, then pyramids and tetrahedra."""
    gmsh.clear()
    geo = gmsh.model.geo
    points = [geo.addPoint(0, y, z, 9) for y, z in [(0, 0), (0.4, 0), (1, 0), (1, 1), (0.4, 1), (0, 1)]]
    lines = [geo.addLine(points[k], points[(k + 1) % 6]) for k in range(6)] + [geo.addLine(points[1], points[4])]
    square = geo.addPlaneSurface([geo.addCurveLoop([lines[0], lines[6], lines[4], lines[5]])])
    rest = geo.addPlaneSurface([geo.addCurveLoop([lines[1], lines[2], lines[3], -lines[6]])])
    geo.mesh.setTransfiniteSurface(square)
    geo.mesh.setRecombine(2, square)
    layer = geo.extrude([(2, square), (2, rest)], 1, 0, 0, [1], recombine=True)
    geo.extrude([layer[0], layer[6]], 1, 0, 0)
    geo.synchronize()
    name_groups(3)
    gmsh.model.mesh.generate(3)

def plane():
    """Quadrilaterals, then triangles."""
    gmsh.clear()
    occ = gmsh.model.occ
    occ.fragment([(2, occ.addRectangle(0, 0, 0, 1, 1))], [(2, occ.addRectangle(1, 0, 0, 1, 1))])
    occ.synchronize()
    gmsh.model.mesh.setSize(gmsh.model.getEntities(0), 0.6)
    gmsh.model.mesh.setRecombine(2, 1)
    name_groups(2)
    gmsh.model.mesh.generate(2)

def write(name, **options):
    options = {"MshFileVersion": 4.1, "Binary": 0, "SaveGroupsOfNodes": 0, "PartitionSplitMeshFiles": 0} | options
    for key, value in options.items():
        gmsh.option.setNumber("Mesh." + key, value)
    gmsh.write(name)

def set_order(order, incomplete=False):
    gmsh.model.mesh.setOrder(1)
    gmsh.option.setNumber("Mesh.SecondOrderIncomplete", incomplete)
    gmsh.model.mesh.setOrder(order)

def through_vtk(name):
    reader = vtk.vtkUnstructuredGridReader()
    reader.SetFileName(f"{name}-gmsh.vtk")
    reader.Update()
    for suffix, steps in {
        "raw": ["EncodeAppendedDataOff", "SetCompressorTypeToNone"],
        "appended": ["SetHeaderTypeToUInt64"],
        "lz4": ["SetCompressorTypeToLZ4"],
        "lzma": ["SetCompressorTypeToLZMA"],
        "big-endian": ["SetDataModeToBinary", "SetCompressorTypeToNone", "SetByteOrderToBigEndian"],
    }.items():
        writer = vtk.vtkXMLUnstructuredGridWriter()
        for step in steps:
            getattr(writer, step)()
        writer.SetFileName(f"{name}-vtk-{suffix}.vtu")
        writer.SetInputData(reader.GetOutput())
        writer.Write()
    reader.GetOutput().GetPoints().GetData().GetRange(-1)
    writer = vtk.vtkUnstructuredGridWriter()
    writer.SetFileTypeToBinary()
    writer.SetFileName(f"{name}-vtk-binary.vtk")
    writer.SetInputData(reader.GetOutput())
    writer.Write()

def through_meshio(name):
    mesh = meshio.read(f"{name}-gmsh-2.2.msh")
    meshio.write(f"{name}-meshio.vtu", mesh)
    meshio.write(f"{name}-meshio-text.vtu", mesh, binary=False)
    meshio.write(f"{name}-meshio.vtk", mesh, binary=False)

def through_triangle_and_tetgen():
    Path("plane-triangle.poly").write_text(
        "6 2 0 0\n1 0 0\n2 1 0\n3 2 0\n4 2 1\n5 1 1\n6 0 1\n"
        "7 1\n1 6 1 1\n2 3 4 2\n3 1 2 9\n4 2 3 9\n5 4 5 9\n6 5 6 9\n7 2 5 8\n0\n2\n1 0.5 0.5 3\n2 1.5 0.5 4\n"
    )
    subprocess.run(["triangle", "-pqAo2Qa0.2", "plane-triangle.poly"], check=True)
    points = [f"{4 * x + k + 1} {x} {y} {z}" for x in range(3) for k, (y, z) in enumerate([(0, 0), (1, 0), (1, 1), (0, 1)])]
    facets = [(marker, [4 * x + k for k in (1, 2, 3, 4)]) for x, marker in enumerate([1, 8, 2])]
    facets += [(9, [4 * x + k for k in (a, a % 4 + 1, a % 4 + 5, a + 4)]) for x in range(2) for a in (1, 2, 3, 4)]
    lines = ["12 3 0 0", *points, "11 1", *(f"1 0 {marker}\n4 {' '.join(map(str, own))}" for marker, own in facets)]
    Path("solid-tetgen.poly").write_text("\n".join(lines) + "\n0\n2\n1 0.5 0.5 0.5 3\n2 1.5 0.5 0.5 4\n")
    subprocess.run(["tetgen", "-pAQo2", "solid-tetgen.poly"], check=True)
    for spare in ["plane-triangle.poly", "solid-tetgen.poly", "solid-tetgen.1.edge"]:
        Path(spare).unlink(missing_ok=True)

gmsh.initialize()
gmsh.option.setNumber("General.Terminal", 0)
for name, make in [("solid", solid), ("plane", plane)]:
    make()
    for version in [1, 2.2, 4.0, 4.1]:
        write(f"{name}-gmsh-{version}.msh", MshFileVersion=version)
    write(f"{name}-gmsh.vtk")
    write(f"{name}-gmsh.inp", SaveGroupsOfNodes=1)
    through_vtk(name)
    through_meshio(name)
    for order, incomplete in [(2, False), (2, True), (3, False), (3, True)]:
        set_order(order, incomplete)
        stem = f"{name}-gmsh-order-{order}" + "-incomplete" * incomplete
        write(stem + ".msh", Binary=1)
        if (order, incomplete) == (2, True):
            write(stem + ".vtk", Binary=1)
            write(stem + ".inp")
    set_order(1)
gmsh.option.setNumber("Mesh.PartitionCreateGhostCells", 1)
gmsh.option.setNumber("Mesh.PartitionOldStyleMsh2", 0)
gmsh.model.mesh.partition(2)
write("plane-gmsh-partitioned.msh")
write("split.msh", PartitionSplitMeshFiles=1)
through_triangle_and_tetgen()
