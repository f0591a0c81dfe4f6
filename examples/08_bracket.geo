// A steel bracket, 100 x 40 mm, with a hole and a copper insert, in metres.
//   gmsh -2 08_bracket.geo -format msh41 -o 08_bracket.msh      (-clscale 0.25 for a finer mesh)
SetFactory("OpenCASCADE");
Rectangle(1) = {0, 0, 0, 0.1, 0.04, 0.006};
Disk(2) = {0.02, 0.016, 0, 0.007};
Rectangle(3) = {0.05, 0.006, 0, 0.035, 0.018, 0.003};
BooleanDifference(4) = {Surface{1}; Delete;}{Surface{2}; Delete;};
BooleanFragments{Surface{3, 4}; Delete;}{}
Physical Surface("copper") = {3};
Physical Surface("steel") = {4};
Physical Curve("rim") = Abs(CombinedBoundary{Surface{3, 4};});
Mesh.MeshSizeMax = 0.0028;
