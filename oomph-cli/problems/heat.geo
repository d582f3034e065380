// A copper plug in a steel plate. To mesh it: gmsh -2 -order 2 heat.geo
SetFactory("OpenCASCADE");
Rectangle(1) = {0, 0, 0, 0.1, 0.05};
Disk(2) = {0.035, 0.025, 0, 0.015};
BooleanFragments{ Surface{1}; Delete; }{ Surface{2}; Delete; }
e = 1e-4;
Physical Surface("copper") = {2};
Physical Surface("steel") = {3};
Physical Curve("hot") = Curve In BoundingBox{-e, -e, -e, e, 1, e};
Physical Curve("cooled") = Curve In BoundingBox{0.1 - e, -e, -e, 1, 1, e};
Mesh.MeshSizeMax = 0.007;
