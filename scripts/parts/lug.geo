// A lug with two bores and a boss, in metres. gmsh -3 -order 2 lug.geo
SetFactory("OpenCASCADE");
DefineConstant[ h = 0.007 ];
e = 1e-6;
Box(1) = {0, -0.02, 0, 0.08, 0.04, 0.015};
Cylinder(2) = {0.08, 0, 0, 0, 0, 0.022, 0.02};
Cylinder(3) = {0.08, 0, -1, 0, 0, 2, 0.01};
BooleanUnion(4) = { Volume{1}; Delete; }{ Volume{2}; Delete; };
Cylinder(5) = {0.035, 0, -1, 0, 0, 2, 0.008};
BooleanDifference(6) = { Volume{4}; Delete; }{ Volume{3, 5}; Delete; };
Physical Volume("steel") = {6};
Physical Surface("held") = Surface In BoundingBox{-e, -1, -1, e, 1, 1};
Physical Surface("pressed") = Surface In BoundingBox{-1, -1, 0.022 - e, 1, 1, 1};
Mesh.MeshSizeMax = h;
