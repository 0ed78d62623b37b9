// Two bonded layers of 0.5 mm, in metres. gmsh -2 -bin bimetal.geo
SetFactory("OpenCASCADE");
Rectangle(1) = {0, 0, 0, 0.05, 0.0005};
Rectangle(2) = {0, 0.0005, 0, 0.05, 0.0005};
BooleanFragments{ Surface{1, 2}; Delete; }{}
Physical Surface("steel") = {1};
Physical Surface("brass") = {2};
e = 1e-6;
Physical Point("left") = Point In BoundingBox{-e, -e, -1, e, e, 1};
Physical Point("right") = Point In BoundingBox{0.05 - e, -e, -1, 1, e, 1};
