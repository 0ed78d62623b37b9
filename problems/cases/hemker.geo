// gmsh -2 hemker.geo
SetFactory("OpenCASCADE");
Rectangle(1) = {-3, -3, 0, 12, 6};
Disk(2) = {0, 0, 0, 1};
BooleanDifference(3) = {Surface{1}; Delete;}{Surface{2}; Delete;};
Physical Curve("inlet") = Curve In BoundingBox{-3.1, -3.1, -1, -2.9, 3.1, 1};
Physical Curve("cylinder") = Curve In BoundingBox{-1.1, -1.1, -1, 1.1, 1.1, 1};
Physical Surface("fluid") = {3};
// Fine at the cylinder, and along the two edges of its wake up to x = 4.
Field[1] = MathEval;
Field[1].F = "Min(1.5, Min(0.08 + 0.8 * Abs(Sqrt(x^2 + y^2) - 1), 0.09 + 0.8 * Abs(Abs(y) - 1) + 0.4 * (Abs(x) - x) + 0.03 * (Abs(x - 4) + x - 4)))";
Background Field = 1;
Mesh.MeshSizeExtendFromBoundary = 0;
Mesh.Binary = 1;
Mesh.ElementOrder = 2;
