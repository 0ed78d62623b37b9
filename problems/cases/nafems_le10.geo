// A quarter of a thick elliptic plate, in mm. Two layers give it the edge of its support.
// gmsh -3 -order 2 -bin nafems_le10.geo
Point(1) = {0, 0, 0};
Point(2) = {2000, 0, 0};
Point(3) = {3250, 0, 0};
Point(4) = {0, 2750, 0};
Point(5) = {0, 1000, 0};
Line(1) = {2, 3};
Ellipse(2) = {3, 1, 3, 4};
Line(3) = {4, 5};
Ellipse(4) = {5, 1, 2, 2};
Curve Loop(1) = {1:4};
Plane Surface(1) = {1};
upper() = Extrude {0, 0, 300} { Surface{1}; };
lower() = Extrude {0, 0, -300} { Surface{1}; };
Physical Volume("plate") = {upper(1), lower(1)};
Physical Surface("top") = {upper(0)};
Physical Surface("cd") = {upper(2), lower(2)};
Physical Surface("outer") = {upper(3), lower(3)};
Physical Surface("ab") = {upper(4), lower(4)};
Physical Curve("midline") = {2};
