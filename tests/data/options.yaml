# Every construct of YAML that options may use.
$walls: &walls
  xmin: 0
  xmax: -y
source: 1 + x  # no quotes needed
cells: [3, 2]
dirichlet:
  <<: *walls
  ymax: "x^2"
degree:
  - 2
  - 3
ksp:
  rtol: 1e-12
probe: 0.5,0.5; 0.25,1
