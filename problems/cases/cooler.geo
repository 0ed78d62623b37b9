// A pin-fin cooler on a copper slug, in metres. gmsh -3 -bin cooler.geo
SetFactory("OpenCASCADE");
Box(1) = {0, 0, 0, 0.036, 0.036, 0.003};
For k In {0:15}
  Cylinder(10 + k) = {0.0045 + 0.009 * (k % 4), 0.0045 + 0.009 * Floor(k / 4), 0.003, 0, 0, 0.018, 0.002};
EndFor
BooleanUnion(2) = {Volume{1}; Delete;}{Volume{10:25}; Delete;};
Box(3) = {0.012, 0.012, -0.001, 0.012, 0.012, 0.001};
BooleanFragments{Volume{2, 3}; Delete;}{}
Physical Volume("aluminium") = {2};
Physical Volume("copper") = {3};
Physical Surface("air") = Surface In BoundingBox{-1, -1, 0.0029, 1, 1, 1};
Mesh.MeshSizeMax = 0.002;
Mesh.MeshSizeFromPoints = 0;
