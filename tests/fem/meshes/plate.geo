// The rectangle (0, 2) x (0, 1): triangles on the left half, quadrilaterals on the right.
Point(1) = {0, 0, 0, 1}; Point(2) = {1, 0, 0, 1}; Point(3) = {2, 0, 0, 1};
Point(4) = {2, 1, 0, 1}; Point(5) = {1, 1, 0, 1}; Point(6) = {0, 1, 0, 1};
Line(1) = {1, 2}; Line(2) = {2, 3}; Line(3) = {3, 4}; Line(4) = {4, 5}; Line(5) = {5, 6}; Line(6) = {6, 1};
Line(7) = {2, 5};
Curve Loop(1) = {1, 7, 5, 6}; Plane Surface(1) = {1};
Curve Loop(2) = {2, 3, 4, -7}; Plane Surface(2) = {2};
Transfinite Curve{1:7} = 3; Transfinite Surface{1, 2}; Recombine Surface{2};
Physical Point("corner", 1) = {1};
Physical Curve("left", 1) = {6}; Physical Curve("x=2 <&>", 2) = {3}; Physical Curve(3) = {1, 2, 4, 5};
Physical Curve("seam", 4) = {7};
Physical Surface("soft", 1) = {1}; Physical Surface("hard", 2) = {2}; Physical Surface("all", 5) = {1, 2};
