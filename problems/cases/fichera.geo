// gmsh -3 fichera.geo. The cube [-1, 1]^3 without an octant, as seven hexahedra.
SetFactory("OpenCASCADE");
For k In {0:6}
  Box(k + 1) = {k % 2 - 1, Floor(k / 2) % 2 - 1, Floor(k / 4) - 1, 1, 1, 1};
EndFor
Coherence;
Transfinite Curve{:} = 2;
Transfinite Surface{:};
Recombine Surface{:};
Transfinite Volume{:};
Physical Volume("body") = Volume{:};
