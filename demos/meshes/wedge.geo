// A sixth of the ring between the radii 1 and 2, periodic by rotation, with a group of one point.
Point(1) = {0, 0, 0};
Point(2) = {1, 0, 0}; Point(3) = {2, 0, 0};
Point(4) = {1, Sqrt(3), 0}; Point(5) = {0.5, Sqrt(3)/2, 0};
Line(1) = {2, 3}; Circle(2) = {3, 1, 4}; Line(3) = {5, 4}; Circle(4) = {2, 1, 5};
Curve Loop(1) = {1, 2, -3, -4}; Plane Surface(1) = {1};
Transfinite Curve{:} = 4; Transfinite Surface{1}; Recombine Surface{1};
Periodic Curve{3} = {1} Rotate{{0, 0, 1}, {0, 0, 0}, Pi/3};
Physical Surface("gap") = {1};
Physical Curve("start") = {1}; Physical Curve("end") = {3};
Physical Curve("outer") = {2}; Physical Curve("inner") = {4};
Physical Point("tip") = {3};
Physical Point("centre") = {1};
