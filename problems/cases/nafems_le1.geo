// A quarter of an elliptic membrane, in mm. gmsh -2 -order 2 -bin nafems_le1.geo
SetFactory("OpenCASCADE");
Disk(1) = {0, 0, 0, 3250, 2750};
Disk(2) = {0, 0, 0, 2000, 1000};
Rectangle(3) = {0, 0, 0, 4000, 4000};
BooleanDifference(4) = { Surface{1}; Delete; }{ Surface{2}; Delete; };
BooleanIntersection(5) = { Surface{4}; Delete; }{ Surface{3}; Delete; };
Physical Surface("membrane") = {5};
Physical Curve("ab") = Curve In BoundingBox{-1, -1, -1, 1, 4000, 1};
Physical Curve("cd") = Curve In BoundingBox{-1, -1, -1, 4000, 1, 1};
outer() = Curve{:};
outer() -= Curve In BoundingBox{-1, -1, -1, 1, 4000, 1};
outer() -= Curve In BoundingBox{-1, -1, -1, 4000, 1, 1};
outer() -= Curve In BoundingBox{-300, -300, -1, 2300, 1300, 1};
Physical Curve("outer") = {outer()};
