// The unit cube: two hexahedra, or with -setnumber hexes 0 tetrahedra.
DefineConstant[hexes = 1];
Point(1) = {0, 0, 0, 1};
edge[] = Extrude{1, 0, 0}{Point{1}; Layers{2};};
If (hexes)
  base[] = Extrude{0, 1, 0}{Curve{edge[1]}; Layers{1}; Recombine;};
  cube[] = Extrude{0, 0, 1}{Surface{base[1]}; Layers{1}; Recombine;};
Else
  base[] = Extrude{0, 1, 0}{Curve{edge[1]}; Layers{1};};
  cube[] = Extrude{0, 0, 1}{Surface{base[1]}; Layers{1};};
EndIf
Physical Surface("bottom") = {base[1]}; Physical Surface("top") = {cube[0]}; Physical Volume("cube") = {cube[1]};
