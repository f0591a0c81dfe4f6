// A pipe that turns by a right angle, with a flange at one end, in metres.
SetFactory("OpenCASCADE");
Torus(1) = {0, 0, 0, 0.1, 0.04, Pi / 2};
Cylinder(2) = {0.1, -0.015, 0, 0, 0.015, 0, 0.07};
Torus(3) = {0, 0, 0, 0.1, 0.03, Pi / 2};
Cylinder(4) = {0.1, -0.015, 0, 0, 0.015, 0, 0.03};
BooleanDifference(5) = {Volume{1}; Delete;}{Volume{3}; Delete;};
BooleanDifference(6) = {Volume{2}; Delete;}{Volume{4}; Delete;};
BooleanFragments{Volume{5, 6}; Delete;}{}
