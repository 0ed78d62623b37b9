// gmsh -2 l_shape.geo
Point(1) = {-1, -1, 0}; Point(2) = {0, -1, 0}; Point(3) = {0, 0, 0};
Point(4) = {1, 0, 0}; Point(5) = {1, 1, 0}; Point(6) = {-1, 1, 0};
For k In {1:6}
  Line(k) = {k, k % 6 + 1};
EndFor
Curve Loop(1) = {1:6};
Plane Surface(1) = {1};
Physical Curve("wall") = {1:6};
Physical Surface("inside") = {1};
Mesh.MeshSizeMin = 0.6;
Mesh.MeshSizeMax = 0.6;
