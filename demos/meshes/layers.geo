// A unit square of two materials. layers.py saves it in each form that the tests read.
Point(1) = {0, 0, 0, 0.4}; Point(2) = {0.5, 0, 0, 0.4}; Point(3) = {1, 0, 0, 0.4};
Point(4) = {1, 1, 0, 0.4}; Point(5) = {0.5, 1, 0, 0.4}; Point(6) = {0, 1, 0, 0.4};
Line(1) = {1, 2}; Line(2) = {2, 3}; Line(3) = {3, 4}; Line(4) = {4, 5};
Line(5) = {5, 6}; Line(6) = {6, 1}; Line(7) = {2, 5};
Curve Loop(1) = {1, 7, 5, 6}; Plane Surface(1) = {1};
// This loop runs clockwise.
Curve Loop(2) = {7, -4, -3, -2}; Plane Surface(2) = {2};
Recombine Surface{1};
Physical Curve("côté gauche", 11) = {6};
Physical Curve(12) = {3};
Physical Curve("both ends", 13) = {3, 6};
Physical Surface("soft", 21) = {1};
Physical Surface("matière dure", 22) = {2};
Physical Surface("whole", 23) = {1, 2};
