"""Writes layers-*.msh and ball-*.msh. Run it in this folder, with the `gmsh` package from PyPI."""

import gmsh

BINARY = {"Binary": 1}
OLD = {"MshFileVersion": 2.2}
CURVED = {"ElementOrder": 2}
INCOMPLETE = CURVED | {"SecondOrderIncomplete": 1}
FORMS: dict[str, dict] = {
    "layers": {},
    "layers-v2": OLD,
    "layers-v2-binary-second-order": OLD | BINARY | CURVED,
    "layers-incomplete": INCOMPLETE,
    "layers-partitioned": {},
    "layers-partitioned-binary": BINARY | {"PartitionCreateGhostCells": 1},
    "layers-partitioned-v2": OLD,
    "layers-v2-parametric": OLD | {"SaveParametric": 1},
    "ball-tetrahedra": CURVED | BINARY | {"MeshSizeMax": 0.7},
    "ball-bricks-incomplete": INCOMPLETE | BINARY | {"MeshSizeMin": 1.5, "SubdivisionAlgorithm": 2},
}

for name, options in FORMS.items():
    gmsh.initialize()
    gmsh.option.setNumber("General.Verbosity", 2)
    if name.startswith("ball"):
        gmsh.model.occ.addSphere(0, 0, 0, 1)
        gmsh.model.occ.synchronize()
    else:
        gmsh.open("layers.geo")
    for option, value in options.items():
        gmsh.option.setNumber("Mesh." + option, value)
    gmsh.model.mesh.generate(3)
    if "partitioned" in name:
        gmsh.model.mesh.partition(3)
    gmsh.write(name + ".msh")
    gmsh.finalize()
