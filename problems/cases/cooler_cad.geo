// The cooler in millimetres, as a CAD program would export it. gmsh -0 cooler_cad.geo -o cooler.step
// The PRODUCT records of that file then get the names cooler, aluminium and copper.
SetFactory("OpenCASCADE");
Box(1) = {0, 0, 0, 36, 36, 3};
For k In {0:15}
  Cylinder(10 + k) = {4.5 + 9 * (k % 4), 4.5 + 9 * Floor(k / 4), 3, 0, 0, 18, 2};
EndFor
BooleanUnion(2) = {Volume{1}; Delete;}{Volume{10:25}; Delete;};
Box(3) = {12, 12, -1, 12, 12, 1};
