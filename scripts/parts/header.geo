// A header of 8 mm that feeds three channels of 4 mm, in metres. gmsh -3 header.geo
SetFactory("OpenCASCADE");
Cylinder(1) = {0, 0, 0, 0.036, 0, 0, 0.004};
For k In {0:2}
  Cylinder(2 + k) = {0.012 + 0.009 * k, 0, 0, 0, 0.014, 0, 0.002};
EndFor
BooleanUnion(5) = {Volume{1}; Delete;}{Volume{2:4}; Delete;};
e = 1e-6;
Physical Volume("water") = {5};
Physical Surface("inlet") = Surface In BoundingBox{-e, -1, -1, e, 1, 1};
Physical Surface("outlets") = Surface In BoundingBox{-1, 0.014 - e, -1, 1, 1, 1};
Mesh.MeshSizeMax = 0.001;
