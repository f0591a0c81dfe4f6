// The unit cube of hexahedra beside prisms, and above them tetrahedra, which pyramids join to the squares.
Point(1) = {0, 0, 0, 1};
edge[] = Extrude{1, 0, 0}{Point{1}; Layers{1};};
squares[] = Extrude{0, 0.5, 0}{Curve{edge[1]}; Layers{1}; Recombine;};
triangles[] = Extrude{0, 0.5, 0}{Curve{squares[0]}; Layers{1};};
low[] = Extrude{0, 0, 0.5}{Surface{squares[1], triangles[1]}; Layers{1}; Recombine;};
high[] = Extrude{0, 0, 0.5}{Surface{low[0], low[6]};};
Physical Surface("bottom") = {squares[1], triangles[1]}; Physical Surface("top") = {high[0], high[6]};
Physical Volume("cube", 5) = Volume{:};
