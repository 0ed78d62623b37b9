// The words that choose a discrete space: the element family (H1 or H(div)), the polynomial degree p, and the
// continuity between cells.
#pragma once

#include <algorithm>
#include <array>
#include <bitset>
#include <memory>
#include <vector>

namespace lsfem::detail {

class Contacts;

/// A kind of element. In d dimensions each has d + 1 jets: for `lagrange` the value, then the partial
/// derivatives; for `raviart_thomas` the divergence, then the components.
enum class Family { lagrange, raviart_thomas };

/// A cell may have a degree above that of its basis, by its `raise`. The raises that meet in an edge or face
/// are kept as the bits of one number.
inline constexpr int highest_raise = 62;

/// Which functions a space has.
struct Basis {
  [[nodiscard]] int degree_at(int raise) const { return degree + std::min(raise, most_raise); }

  int degree = 1;
  bool is_spline = false;       // else Lagrange
  int continuity = 0;           // -1 for none; above 0 only for splines
  bool has_nodal_flux = false;  // even among splines, blocks in H(div) have the elements' own functions
  std::vector<std::array<int, 2>> cuts =
      {};  // local cells and facets, from both sides, where a normal flux may jump
  std::shared_ptr<const Contacts> contacts = {};  // where the first block may jump, if it is in H1
  std::bitset<32> lowered = {};                   // the blocks that have one degree less, as a pressure has
  int most_raise = highest_raise;                 // that it follows
};

/// Of degree 1 on all cells, however they are raised.
inline Basis vertex_basis(std::shared_ptr<const Contacts> contacts = {}) {
  return {.degree = 1, .contacts = std::move(contacts), .most_raise = 0};
}

/// The condition of the B-spline basis grows exponentially with the degree, and takes the digits with it.
inline constexpr int highest_spline_degree = 15;

}  // namespace lsfem::detail
