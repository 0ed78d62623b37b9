// gmsh -2 composite_pipe.geo
radii[] = {1, 1.5, 2};
Point(100) = {0, 0, 0};
For r In {0:2}
  For k In {0:3}
    Point(10 * r + k + 1) = {radii[r] * Cos(k * Pi / 2), radii[r] * Sin(k * Pi / 2), 0};
  EndFor
  For k In {0:3}
    Circle(10 * r + k + 1) = {10 * r + k + 1, 100, 10 * r + (k + 1) % 4 + 1};
    Transfinite Curve{10 * r + k + 1} = 5;
  EndFor
EndFor
For r In {0:1}
  For k In {0:3}
    Line(100 + 10 * r + k) = {10 * r + k + 1, 10 * r + k + 11};
    Transfinite Curve{100 + 10 * r + k} = 2;
  EndFor
  For k In {0:3}
    n = 10 * r + k + 1;
    Curve Loop(n) = {100 + 10 * r + k, n + 10, -(100 + 10 * r + (k + 1) % 4), -n};
    Plane Surface(n) = {n};
    Transfinite Surface{n};
    Recombine Surface{n};
  EndFor
EndFor
Physical Curve("bore") = {1:4};
Physical Curve("outer skin") = {21:24};
Physical Surface("steel") = {1:4};
Physical Surface("foam") = {11:14};
Mesh.ElementOrder = 4;
