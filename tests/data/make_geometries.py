#!/usr/bin/python3
"""Writes the GeoPDEs geometries of this folder, and those of problems/cases, again."""
import itertools
from pathlib import Path

import numpy as np

HERE = Path(__file__).parent
S = np.sqrt(0.5)
LINE = [0, 0, 1, 1]


def arc(first, quarters):
    """Knots, and rows of (x, y, weight), of quarters of the unit circle."""
    points = [(np.cos(k * np.pi / 4), np.sin(k * np.pi / 4), S if k % 2 else 1)
              for k in range(2 * first, 2 * (first + quarters) + 1)]
    return [0, *np.repeat(np.arange(quarters + 1), 2), quarters], np.array(points).round(16)


def sector(radii, first, quarters):
    """A patch is its knots, and weighted points as [direction 0, direction 1, ..., coordinate]."""
    knots, points = arc(first, quarters)
    return [LINE, knots], np.array([points * (r, r, 1) for r in radii])


def extruded(patch):
    knots, points = patch
    return [*knots, LINE], np.stack([np.insert(points, 2, z * points[..., 2], 2) for z in (0, 1)], 2)


def turned(patch, axes, flips, scale=1.0):
    knots, points = patch
    knots = [sorted(-np.array(knots[a])) if flip else knots[a] for a, flip in zip(axes, flips)]
    return knots, scale * np.flip(points.transpose(*axes, -1), tuple(np.flatnonzero(flips)))


def write(path, version, patches, interfaces=(), boundaries=(), subdomains=()):
    dimension, space = len(patches[0][0]), patches[0][1].shape[-1] - 1
    header = {"0.6": [dimension, len(patches)] + [len(interfaces)] * bool(interfaces),
              "0.7": [dimension, len(patches), len(interfaces), len(subdomains)],
              "2.1": [dimension, space, len(patches), len(interfaces), len(subdomains)]}[version]
    lines = [[f"# nurbs mesh v.{version}"], header]
    for k, (knots, points) in enumerate(patches, 1):
        lines += [["PATCH", k]] * (version != "0.6")
        lines += [[len(line) - n - 1 for line, n in zip(knots, points.shape)], points.shape[:-1], *knots]
        lines += list(points.T.reshape(space + 1, -1) + 0.0)
    for k, (first, second, flags) in enumerate(interfaces, 1):
        lines += [["INTERFACE", k], first, second, flags]
    lines += itertools.chain(*([["SUBDOMAIN", k], members] for k, members in enumerate(subdomains, 1)))
    lines += itertools.chain(*([["BOUNDARY", k], [len(sides)], *sides] for k, sides in enumerate(boundaries, 1)))
    path.write_text("".join(" ".join(map(str, line)) + "\n" for line in lines))


def write_blocks(path, *edges):
    """A box that is cut at these coordinates along each axis. Every other block is mirrored, and in region 2.
    Boundaries 1 and 2 are the ends of x, and 3 is the rest."""
    dimension, places = len(edges), list(np.ndindex(*(len(cuts) - 1 for cuts in edges)))
    patches, interfaces, boundaries = [], [], [[], [], []]

    def side(place, axis, end):
        return places.index(place) + 1, 2 * axis + 1 + (end + sum(place)) % 2

    for place in places:
        corners = np.meshgrid(*(cuts[k:k + 2] for cuts, k in zip(edges, place)), indexing="ij")
        block = [LINE] * dimension, np.stack([*corners, np.ones_like(corners[0])], -1)
        patches.append(turned(block, range(dimension), [sum(place) % 2] * dimension))
        for axis, end in np.ndindex(dimension, 2):
            beside = tuple(k + (2 * end - 1) * (d == axis) for d, k in enumerate(place))
            if beside not in places:
                boundaries[2 if axis else end].append(side(place, axis, end))
            elif end:
                interfaces.append((side(place, axis, 1), side(beside, axis, 0), [1] * (2 * dimension - 3)))
    write(path, "2.1", patches, interfaces, boundaries,
          [[k for k, place in enumerate(places, 1) if sum(place) % 2 == odd] for odd in (0, 1)])


def main():
    write_blocks(HERE / "blocks_2d.txt", (0, 1, 2, 3), (0, 1, 2, 3))
    write_blocks(HERE / "blocks_3d.txt", (0, 1, 2), (0, 1, 2), (0, 1, 2))
    # A steel pipe in its insulation, in metres: two layers of two halves each.
    halves = [extruded(sector(radii, first, 2)) for radii in ((0.05, 0.055), (0.055, 0.1)) for first in (0, 2)]
    write(HERE / "../../problems/cases/insulated_pipe.txt", "2.1", halves,
          [((k, 4), (other, 3), [1, 1, 1]) for k, other in ((1, 2), (2, 1), (3, 4), (4, 3))]
          + [((k, 2), (k + 2, 1), [1, 1, 1]) for k in (1, 2)],
          [[(1, 1), (2, 1)], [(3, 2), (4, 2)], [(k, end) for k in (1, 2, 3, 4) for end in (5, 6)]], [[1, 2], [3, 4]])
    write(HERE / "ring_v06.txt", "0.6", [sector((1, 2), 0, 1)])
    write(HERE / "disc_v21.txt", "2.1", [sector((0, 1), 0, 4)], [((1, 3), (1, 4), [1])], [[(1, 2)]])
    write(HERE / "two_rings_v07.txt", "0.7",
          [sector((1, 1.5), 0, 2), turned(sector((1.5, 2), 0, 2), (1, 0), (1, 1), 3)],
          [((1, 2), (2, 4), [-1])], [[(1, 1)], [(2, 3)]], [[1], [2]])
    write(HERE / "wedge_v21.txt", "2.1",
          [extruded(sector((0, 1), 0, 1)), turned(extruded(sector((0, 1), 1, 1)), (2, 0, 1), (0, 1, 1))],
          [((1, 4), (2, 6), [-1, -1, 1])], [[(1, 2), (2, 3)]])
    # A square whose last corner is a repeated control point, with a knot of continuity 1.
    rows = [[(0, 0, 1), (0.4, 0.1, 1), (0.8, 0.3, 1), (1, 0, 1)], [(0, 1, 1), (1, 1, 1), (1, 1, 1), (1.5, 0.2, 1)]]
    write(HERE / "repeated_v21.txt", "2.1", [([LINE, [0, 0, 0, 0.3, 1, 1, 1]], np.array(rows, float))])
    knots, points = arc(0, 1)
    shell = np.stack([np.insert(points * (5, 5, 1), 1, y * points[:, 2], 1) for y in (0, 2.5 * np.pi)], 1)
    write(HERE / "../../problems/cases/quarter_cylinder.txt", "2.1", [([knots, LINE], shell)])


if __name__ == "__main__":
    main()
