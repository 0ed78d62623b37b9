// The reader for single-patch and multipatch NURBS geometries in the files of GeoPDEs.
#pragma once

#include <string_view>

#include "mesh/nurbs.hpp"

namespace lsfem::detail {

/// Whether decoded text is meant as a GeoPDEs geometry: it starts with a comment or a number, and is no Gmsh
/// mesh.
bool is_geopdes(std::string_view text);

/// Reads the versions 0.6, 0.7 and 2.1 of the GeoPDEs text format. Boundaries and subdomains are numbered
/// in the order of their records; a single patch without any has its sides as the boundaries 1 to 6.
NurbsGeometry parse_geopdes(std::string_view text);

}  // namespace lsfem::detail
