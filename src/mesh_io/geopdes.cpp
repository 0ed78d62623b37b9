#include "mesh_io/geopdes.hpp"

#include <algorithm>
#include <cctype>

#include "base/error.hpp"
#include "base/text.hpp"
#include "basis/spline.hpp"
#include "mesh_io/labels.hpp"
#include "mesh_io/scanner.hpp"

namespace lsfem::detail {
namespace {

class GeopdesReader {
 public:
  explicit GeopdesReader(std::string_view text) : in_(text) {}

  NurbsGeometry read() {
    const auto [patches, interfaces, subdomains] = read_header();
    for (int k = 0; k < patches; ++k) read_patch();
    for (int k = 0; k < interfaces; ++k) read_interface();
    Labels regions;
    for (int k = 1; k <= subdomains; ++k) {
      for (const int patch : read_line(1, patches, "a patch"))
        geometry_.patches[patch - 1].region_label =
            regions.with(geometry_.patches[patch - 1].region_label, {k});
    }
    geometry_.regions = regions.groups();
    read_boundaries();
    connect_patches(geometry_);
    return std::move(geometry_);
  }

 private:
  /// Moves past comments and, with `names`, the lines that name a record. False at the end of the file.
  bool find_numbers(bool names) {
    for (std::string_view next; !(next = Scanner(in_).word()).empty();) {
      const bool is_comment = next[0] == '#' || next[0] == '%';
      if (!is_comment && (!names || std::isalpha(static_cast<unsigned char>(next[0])) == 0)) return true;
      const std::string line = lower_case(std::string(in_.word()).append(" ").append(in_.line()));
      const std::size_t mark = line.find(" v.");
      if (is_comment && version_ == 0 && line.find("nurbs") != std::string::npos && mark != std::string::npos)
        version_ = line[mark + 3];
    }
    return false;
  }

  int integer(int least, int most, const std::string& what) {
    find_numbers(false);
    const GlobalIndex value = in_.integer();
    if (value < least || value > most)
      in_.fail(fmt::format("{} must be from {} to {}, but is {}", what, least, most, value));
    return static_cast<int>(value);
  }

  double real() {
    find_numbers(false);
    const double value = in_.real();
    if (!std::isfinite(value)) in_.fail("this number is not finite");
    return value;
  }

  std::vector<int> read_line(int least, int most, const std::string& what) {
    find_numbers(true);
    std::vector<int> values = {integer(least, most, what)};
    while (!Scanner(in_).line().empty() && Scanner(in_).word()[0] != '#')
      values.push_back(integer(least, most, what));
    return values;
  }

  /// Before version 1 the header is "dimension patches interfaces subdomains". Since then the dimension of
  /// the space comes second.
  std::array<int, 3> read_header() {
    // Far above the patches of any real geometry, and small enough that their sides can be counted in an int.
    constexpr int most_records = 1000000;
    std::vector<int> header = read_line(0, most_records, "a count in the header");
    if (version_ == 0 && header.size() == 3)
      in_.fail(
          "this header means different things in versions 0.6 and 2.1; put the line '# nurbs mesh v.2.1', or "
          "v.0.6, above it");
    if (header.size() < 2 || header.size() > 5)
      in_.fail("this is neither a Gmsh mesh nor the header of a GeoPDEs geometry");
    if (header.size() < 5 && (version_ == 0 || version_ == '0')) header.insert(header.begin() + 1, header[0]);
    if (header.size() == 2) header.push_back(1);
    header.resize(5);
    geometry_.dimension = header[0];
    geometry_.space_dimension = header[1];
    if (header[0] < 1 || header[0] > header[1] || header[1] > 3 || header[2] < 1) {
      in_.fail(
          fmt::format("the header asks for {} patches of dimension {} in a space of dimension {}; is the "
                      "version in the first line right?",
                      header[2], header[0], header[1]));
    }
    return {header[2], header[3], header[4]};
  }

  void read_knots(NurbsPatch& patch, int direction, int size) {
    const int degree = patch.degrees[direction];
    std::vector<double>& knots = patch.knots[direction] = {};
    for (int k = 0; k <= size + degree; ++k) {
      knots.push_back(real());
      if (k > 0 && knots[k] < knots[k - 1]) in_.fail("knots must not decrease; is a count above wrong?");
    }
    if (!(knots[degree] < knots[size]) || !std::isfinite(knots.back() - knots.front()))
      in_.fail("the knots span no range");
    for (int k = degree + 1; k + degree < size; ++k) {
      if (knots[k] == knots[k + degree] && knots[k] > knots[degree] && knots[k] < knots[size])
        in_.fail("an inner knot is repeated more often than the degree, which breaks the patch");
    }
  }

  void read_patch() {
    // Keeps the product of a patch's sizes within an int.
    constexpr int most_points = 100000000;
    NurbsPatch& patch = geometry_.patches.emplace_back();
    find_numbers(true);
    std::array<int, 3> sizes = {1, 1, 1};
    for (int d = 0; d < geometry_.dimension; ++d)
      patch.degrees[d] = integer(1, highest_spline_degree, "a degree");
    for (int d = 0; d < geometry_.dimension; ++d)
      sizes[d] =
          integer(patch.degrees[d] + 1, most_points / (sizes[0] * sizes[1]), "a number of control points");
    for (int d = 0; d < geometry_.dimension; ++d) read_knots(patch, d, sizes[d]);
    for (int k = 0; k < sizes[0] * sizes[1] * sizes[2]; ++k) patch.points.push_back({real(), 0, 0, 0});
    for (int c = 1; c < geometry_.space_dimension; ++c) {
      for (WeightedPoint& point : patch.points) point[c] = real();
    }
    for (WeightedPoint& point : patch.points) {
      point[3] = real();
      if (point[3] <= 0) in_.fail("weights must be positive");
    }
    if (const std::string_view rest = in_.line(); !rest.empty() && rest[0] != '#')
      in_.fail("there are more weights than control points");
  }

  PatchSide read_side() {
    return {integer(1, count(geometry_.patches), "a patch") - 1,
            integer(1, 2 * geometry_.dimension, "a side") - 1};
  }

  void read_interface() {
    find_numbers(true);
    geometry_.interfaces.push_back({read_side(), read_side()});
    for (int flags = 2 * geometry_.dimension - 3; flags > 0; --flags)
      integer(-1, 1, "an orientation");  // found from the patches
  }

  void read_boundaries() {
    Labels labels;
    const auto add = [&](PatchSide side, int number) {
      int& label = geometry_.patches[side.patch].side_labels[side.side];
      label = labels.with(label, {number});
    };
    int number = 0;
    while (find_numbers(true)) {
      ++number;
      for (int left = integer(0, most_facets * count(geometry_.patches), "a boundary's number of sides");
           left > 0; --left)
        add(read_side(), number);
    }
    for (int side = 0; side < 2 * geometry_.dimension && number == 0 && geometry_.patches.size() == 1; ++side)
      add({0, side}, side + 1);
    geometry_.boundaries = labels.groups();
  }

  Scanner in_;
  char version_ = 0;  // its first digit
  NurbsGeometry geometry_;
};

/// A flat geometry that is written with three coordinates is no surface.
void drop_constant_coordinates(NurbsGeometry& geometry) {
  Bounds bounds;
  for (const NurbsPatch& patch : geometry.patches) {
    for (const WeightedPoint& point : patch.points)
      bounds.include({point[0] / point[3], point[1] / point[3], point[2] / point[3]});
  }
  // For the geometry's size: above rounding in the control points, and below any real curvature.
  constexpr double negligible = 1e-12;
  int& last = geometry.space_dimension;
  while (last > geometry.dimension &&
         std::max(-bounds.lower[last - 1], bounds.upper[last - 1]) <= negligible * bounds.longest_side())
    --last;
}

}  // namespace

bool is_geopdes(std::string_view text) {
  const std::string_view first = Scanner(text).word();
  return !first.empty() && (first[0] == '#' || first[0] == '%' || to_integer(first)) &&
         text.find("$MeshFormat") == std::string_view::npos;
}

NurbsGeometry parse_geopdes(std::string_view text) {
  NurbsGeometry geometry = GeopdesReader(text).read();
  drop_constant_coordinates(geometry);
  return geometry;
}

}  // namespace lsfem::detail
