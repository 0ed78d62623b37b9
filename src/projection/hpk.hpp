// The local projection `hpk` onto splines of degree p >= 2 k - 1 with k - 1 continuous derivatives, and its a
// priori error bound, which is explicit in the cell size h, in p and in k.
#pragma once

#include <vector>

#include "basis/family.hpp"
#include "basis/kronecker_map.hpp"

namespace lsfem::detail {

/// The Gauss points per direction at which the data are read.
inline int hpk_points(int degree) {
  // The error and its bound come from the Legendre modes above the degree, so the series must go well beyond.
  constexpr int extra_points = 12;
  return degree + extra_points;
}

/// The projector of Beirão da Veiga, Buffa, Rivas and Sangalli (2010) on the reference cell, as a tensor
/// product. With k = continuity + 1, it keeps k derivatives at both ends and the Legendre coefficients up to
/// degree p - 2 k. Derivatives come from a Legendre series of the data, so any data on any geometry will do.
class Hpk {
 public:
  Hpk(int dimension, const Basis& basis);

  /// From the data at the Gauss points, less the constant `removed`, to the values at the GLL nodes. Returns
  /// a bound on the L2 error over the reference cell. In 1D it is theirs, for s = p - k + 1; the error of the
  /// product is a sum of products of the 1D errors, each bounded in the same way.
  Pack operator()(const std::vector<Pack>& data, Pack removed, std::vector<Pack>& nodal);

 private:
  void drop_noise(Pack removed);

  int dimension_;
  int degree_;
  KroneckerMap to_series_;
  KroneckerMap to_nodes_;
  std::vector<KroneckerMap> error_terms_;
  std::vector<Pack> series_;
  std::vector<Pack> work_;
};

}  // namespace lsfem::detail
