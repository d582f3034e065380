// An angle bracket with a fillet and a hole. To mesh it: gmsh -3 -order 2 bracket.geo
SetFactory("OpenCASCADE");
Box(1) = {0, 0, 0, 0.1, 0.04, 0.06};
Box(2) = {0.008, -0.01, -0.05, 0.15, 0.06, 0.102};
Fillet{2}{Curve In BoundingBox{0.007, -1, 0.051, 0.009, 1, 0.053}}{0.012}
Cylinder(3) = {0.075, 0.02, 0, 0, 0, 0.1, 0.008};
BooleanDifference(4) = { Volume{1}; Delete; }{ Volume{2, 3}; Delete; };
e = 1e-4;
Physical Volume("steel") = {4};
Physical Surface("wall") = Surface In BoundingBox{-e, -1, -1, e, 1, 1};
Physical Surface("hole") = Surface In BoundingBox{0.066, 0.011, 0.05, 0.084, 0.029, 0.07};
Mesh.MeshSizeMax = 0.012;
Mesh.MeshSizeFromCurvature = 12;
