// Two chips on a soldered substrate, on a base plate with two bolt holes, in metres. gmsh -3 power_module.geo
SetFactory("OpenCASCADE");
DefineConstant[ h = 0.003 ];
mm = 1e-3;
e = 1e-6;
Box(10) = {0, 0, 0, 60 * mm, 30 * mm, 3 * mm};
Cylinder(11) = {5 * mm, 15 * mm, -mm, 0, 0, 5 * mm, 2.5 * mm};
Cylinder(12) = {55 * mm, 15 * mm, -mm, 0, 0, 5 * mm, 2.5 * mm};
BooleanDifference(1) = { Volume{10}; Delete; }{ Volume{11, 12}; Delete; };
Box(2) = {12 * mm, 3 * mm, 3 * mm, 36 * mm, 24 * mm, 0.2 * mm};
Box(3) = {12 * mm, 3 * mm, 3.2 * mm, 36 * mm, 24 * mm, 0.3 * mm};
Box(4) = {11 * mm, 2 * mm, 3.5 * mm, 38 * mm, 26 * mm, 0.4 * mm};
Box(5) = {12 * mm, 3 * mm, 3.9 * mm, 36 * mm, 24 * mm, 0.3 * mm};
Box(6) = {16 * mm, 10 * mm, 4.2 * mm, 10 * mm, 10 * mm, 0.1 * mm};
Box(7) = {34 * mm, 11 * mm, 4.2 * mm, 8 * mm, 8 * mm, 0.1 * mm};
Box(8) = {16 * mm, 10 * mm, 4.3 * mm, 10 * mm, 10 * mm, 0.2 * mm};
Box(9) = {34 * mm, 11 * mm, 4.3 * mm, 8 * mm, 8 * mm, 0.2 * mm};
BooleanFragments{ Volume{1:9}; Delete; }{}
Physical Volume("copper") = {1, 3, 5};
Physical Volume("solder") = {2, 6, 7};
Physical Volume("ceramic") = {4};
Physical Volume("silicon") = {8, 9};
Physical Surface("held_left") = Surface In BoundingBox{mm, mm, -e, 9 * mm, 29 * mm, 4 * mm};
Physical Surface("held_right") = Surface In BoundingBox{51 * mm, mm, -e, 59 * mm, 29 * mm, 4 * mm};
Physical Surface("pressed") = Surface In BoundingBox{0, 0, 4.5 * mm - e, 30 * mm, 1, 1};
Mesh.MeshSizeMax = h;
