// A thick pipe with a flange and a side opening, in metres. gmsh -3 -order 2 nozzle.geo
SetFactory("OpenCASCADE");
DefineConstant[ h = 0.012 ];
e = 1e-6;
Cylinder(1) = {0, 0, 0, 0, 0, 0.1, 0.03};
Cylinder(2) = {0, 0, 0, 0, 0, 0.012, 0.045};
BooleanUnion(3) = { Volume{1}; Delete; }{ Volume{2}; Delete; };
Cylinder(4) = {0, 0, -1, 0, 0, 2, 0.02};
Cylinder(5) = {0, 0, 0.06, 0, 1, 0, 0.01};
BooleanDifference(6) = { Volume{3}; Delete; }{ Volume{4, 5}; Delete; };
Physical Volume("steel") = {6};
rim() = Surface In BoundingBox{-1, -1, -e, 1, 1, 0.012 + e};
rim() -= Surface In BoundingBox{-1, -1, -e, 1, 1, e};
rim() -= Surface In BoundingBox{-1, -1, 0.012 - e, 1, 1, 1};
Physical Surface("held") = {rim()};
Physical Surface("pressed") = {Surface In BoundingBox{-0.025, -0.025, -e, 0.025, 0.025, 1},
                               Surface In BoundingBox{-1, -1, 0.1 - e, 1, 1, 1}};
Mesh.MeshSizeMax = h;
