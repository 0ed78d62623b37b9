// Random meshes of the unit square or cube.
#pragma once

#include <string>

namespace lsfem::detail::testing {

/// Which squares or cubes are cut into simplices. In 3D, `some` gives all four shapes.
enum class Cutting { none, all, some };

/// A Gmsh file with n cells a side, each turned or mirrored at random. Inner vertices move by up to
/// `distortion` cell widths. With groups, and for an even n, it has the regions low and high on the two sides
/// of x = 1 / 2; the boundaries xmin and xmax; and the inner surfaces midx, midy, and half, which is the part
/// of midx below midy.
std::string shuffled_mesh(int dimension, int n, double distortion, unsigned seed,
                          Cutting cutting = Cutting::none, bool has_groups = false);

}  // namespace lsfem::detail::testing
