// A chip on a copper plate, through which water runs along x in a channel of 6 x 3 mm. In metres.
// gmsh -3 -bin cold_plate.geo
SetFactory("OpenCASCADE");
Box(1) = {0, -0.008, -0.003, 0.04, 0.016, 0.0065};
Box(2) = {0, -0.003, -0.0015, 0.04, 0.006, 0.003};
Box(3) = {0.015, -0.005, 0.0035, 0.01, 0.01, 0.001};
BooleanDifference(4) = {Volume{1}; Delete;}{Volume{2};};
BooleanFragments{Volume{2:4}; Delete;}{}
Physical Volume("water") = {2};
Physical Volume("chip") = {3};
Physical Volume("copper") = {4};
Physical Surface("inlet") = Surface In BoundingBox{-1e-5, -0.0031, -0.0016, 1e-5, 0.0031, 0.0016};
Physical Surface("outlet") = Surface In BoundingBox{0.03999, -0.0031, -0.0016, 0.04001, 0.0031, 0.0016};
MeshSize{PointsOf{Volume{:};}} = 0.0025;
MeshSize{PointsOf{Volume{2};}} = 0.001;
