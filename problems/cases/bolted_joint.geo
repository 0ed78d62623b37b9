// gmsh -2 bolted_joint.geo
For k In {0:2}
  Point(2 * k + 1) = {10 * k, 0, 0, 5};
  Point(2 * k + 2) = {10 * k, 10, 0, 5};
  Line(k + 1) = {2 * k + 1, 2 * k + 2};
EndFor
For k In {0:1}
  Line(10 + k) = {2 * k + 1, 2 * k + 3};
  Line(20 + k) = {2 * k + 2, 2 * k + 4};
  Curve Loop(k + 1) = {10 + k, k + 2, -(20 + k), -(k + 1)};
  Plane Surface(k + 1) = {k + 1};
EndFor
Physical Curve("hot") = {1};
Physical Curve("joint") = {2};
Physical Curve("cold") = {3};
Physical Surface("steel") = {1};
Physical Surface("aluminium") = {2};
