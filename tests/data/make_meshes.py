#!/usr/bin/python3
"""Writes the meshes of this folder again. Needs Gmsh's Python module (Debian: python3-gmsh)."""
import os
from pathlib import Path

import gmsh


def quarter_ring(solid=False, simplices=False, across=2, around=3):
    """Radii 1 and 2, and height 1 if solid."""
    gmsh.clear()
    geo = gmsh.model.geo
    centre, a, b, c, d = (geo.addPoint(x, y, 0) for x, y in ((0, 0), (1, 0), (2, 0), (0, 2), (0, 1)))
    curves = [geo.addLine(a, b), geo.addCircleArc(b, centre, c), geo.addLine(c, d), geo.addCircleArc(d, centre, a)]
    face = geo.addPlaneSurface([geo.addCurveLoop(curves)])
    for curve, cells in zip(curves, (across, around) * 2):
        geo.mesh.setTransfiniteCurve(curve, cells + 1)
    if not simplices:
        geo.mesh.setTransfiniteSurface(face)
        geo.mesh.setRecombine(2, face)
    dimension, body, walls = 2, face, curves
    if solid:
        _, body, *walls = (tag for _, tag in geo.extrude([(2, face)], 0, 0, 1, [1], recombine=not simplices))
        dimension = 3
    geo.synchronize()
    groups = ((1, "bore", [walls[3]]), (2, "outer skin", [walls[1]]), (3, "", [walls[0], walls[2]]),
              (4, "wall", [body]), (5, "all", [body]))
    for number, name, entities in groups:
        gmsh.model.addPhysicalGroup(dimension - (number < 4), entities, number)
        gmsh.model.setPhysicalName(dimension - (number < 4), number, name)


def four_shapes(name, order, serendipity):
    """The unit cube under a pyramid, and beside it a prism under a tetrahedron."""
    gmsh.clear()
    points = [0, 0, 0, 1, 0, 0, 1, 1, 0, 0, 1, 0, 0, 0, 1, 1, 0, 1, 1, 1, 1, 0, 1, 1, 2, 0, 0, 2, 0, 1, 1, 0, 2]
    body = gmsh.model.addDiscreteEntity(3)
    gmsh.model.mesh.addNodes(3, body, range(1, 12), points)
    for kind, nodes in ((5, range(1, 9)), (6, [2, 9, 3, 6, 10, 7]), (7, [5, 6, 7, 8, 11]), (4, [6, 10, 7, 11])):
        gmsh.model.mesh.addElementsByType(body, kind, [kind], list(nodes))
    for option, value in (("MshFileVersion", 4.1), ("Binary", order > 2), ("SecondOrderIncomplete", serendipity)):
        gmsh.option.setNumber(f"Mesh.{option}", value)
    gmsh.model.mesh.setOrder(order)
    gmsh.write(f"{name}.msh")


def write(name, order=1, version=4.1, binary=False, serendipity=False, parts=0):
    for option, value in (("MshFileVersion", version), ("Binary", binary), ("SecondOrderIncomplete", serendipity)):
        gmsh.option.setNumber(f"Mesh.{option}", value)
    gmsh.model.mesh.clear()
    gmsh.model.mesh.generate(gmsh.model.getDimension())
    gmsh.model.mesh.setOrder(order)
    if parts:
        gmsh.model.mesh.partition(parts)
    gmsh.write(f"{name}.msh")


def main():
    os.chdir(Path(__file__).parent)
    gmsh.initialize()
    gmsh.option.setNumber("General.Verbosity", 2)
    quarter_ring()
    write("ring_41", 4)
    write("ring_41_binary", 4, binary=True)
    write("ring_40", 4, 4.0)
    write("ring_22", 4, 2.2)
    write("ring_22_binary", 4, 2.2, binary=True)
    write("ring_serendipity", 4, serendipity=True)
    write("ring_partitioned", 4, parts=3)
    quarter_ring(simplices=True)
    write("ring_triangles", 4)
    write("ring_triangles_serendipity", 4, 2.2, serendipity=True)
    quarter_ring(solid=True, simplices=True, across=1)
    write("sleeve_10", 2)
    write("sleeve_35", 4, binary=True)
    quarter_ring(solid=True, across=1)
    write("sleeve_27", 2)
    write("sleeve_20", 2, serendipity=True)
    write("sleeve_64", 3, binary=True)
    four_shapes("four_shapes", 5, False)
    four_shapes("four_shapes_15", 2, True)


if __name__ == "__main__":
    main()
