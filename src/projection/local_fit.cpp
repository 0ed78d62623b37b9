// Local least squares (LLSQ; Govindjee and others, 2012): fit f on each cell e alone, then average,
//     c_i = sum_e w_ie c_ie / sum_e w_ie,    over the cells e in the support of N_i.
// `llsq` has w_ie = 1. For splines `llsq_weighted` has the integral of N_i over e, which is Bézier
// projection. Nodal interpolation, hpk and the skew projections share the averaging.
#include <algorithm>
#include <limits>

#include "base/error.hpp"
#include "projection/hpk.hpp"
#include "projection/projector.hpp"
#include "projection/skew.hpp"

namespace lsfem::detail {
namespace {

using Packs = std::vector<Pack>;
using Way = PatchBasis::Way;

Pack dot(const Packs& a, const Packs& b) {
  Pack sum{};
  for (int k = 0; k < count(a); ++k) sum += a[k] * b[k];
  return sum;
}

/// Least squares on each cell of a batch, in the nodal basis, whose Gram matrix is well conditioned where
/// that of B-splines is not. CG with the reference cell's inverse mass matrix takes one step on an affine
/// cell and a few on a curved one, so no cell needs a factorisation of its own.
class LeastSquares {
 public:
  void operator()(const Trace& trace, const Support::Sample& sample, const Packs& data, Packs& fit) {
    const auto weigh_and_test = [&](const Packs& at_points, Packs& result) {
      for (int q = 0; q < count(data); ++q)
        points_[q] = (*sample.rule_weights)[q] * sample.density[q] * at_points[q];
      trace.values.apply_transposed(points_.data(), result.data());
    };
    points_.resize(data.size());
    for (Packs* vector : {&fit, &residual_, &direction_, &work_}) vector->assign(trace.nodes.size(), Pack{});
    weigh_and_test(data, residual_);
    Pack unit =
        broadcast(std::numeric_limits<double>::min());  // the squares of a Gaussian's tail would underflow
    for (const Pack& value : residual_) unit += value < 0 ? -value : value;
    for (Pack& value : residual_) value /= unit;
    Pack first{};
    Pack previous{};
    for (int iteration = 0; iteration < most_iterations; ++iteration) {
      trace.inverse_mass.apply(residual_.data(), work_.data());
      const Pack size = dot(residual_, work_);
      if (iteration == 0) first = size;
      const auto is_open = size > squared_tolerance * first;
      if (is_zero(is_open ? broadcast(1) : Pack{})) return;
      const Pack turn = previous > 0 ? size / previous : Pack{};
      for (int k = 0; k < count(fit); ++k) direction_[k] = work_[k] + turn * direction_[k];
      trace.values.apply(direction_.data(), points_.data());
      weigh_and_test(points_, work_);
      const Pack length = is_open ? size / dot(direction_, work_) : Pack{};
      for (int k = 0; k < count(fit); ++k) {
        fit[k] += unit * (length * direction_[k]);
        residual_[k] -= length * work_[k];
      }
      previous = size;
    }
  }

 private:
  // The residual must fall to rounding, since the way from nodes to splines magnifies what is left.
  static constexpr double squared_tolerance = 1e-30;
  static constexpr int most_iterations = 1000;  // beside a collapsed side, a high degree may need a hundred
  Packs points_, residual_, direction_, work_;
};

class LocalFit : public Projector {
 public:
  LocalFit(const Space& space, int block, const SideGroups& groups, Projection projection)
      : space_(space), block_(block), projection_(projection), support_(space, block, groups, projection) {
    const bool has_simplices = std::ranges::any_of(
        support_.pieces(), [](const Support::Piece& piece) { return !piece.trace->is_tensor; });
    if (space.communicator().any(has_simplices && fixes_end_derivatives(projection))) {
      throw input_error(
          "{} is a product of 1D projections, so it cannot fit on triangles or tetrahedra, prisms or "
          "pyramids; use llsq_weighted",
          word_for(projection));
    }
    LocalVector totals(space.local_size());
    for (const Support::Piece& piece : support_.pieces()) {
      cell_ = shares_.emplace_back(share_of(piece));
      space_.add(piece.batch, block_, cell_.data(), totals);
    }
    space_.sum_over_ranks(totals);
    for (int dof = 0; dof < count(totals); ++dof) {
      if (totals[dof] > 0) totals_.emplace_back(dof, totals[dof]);
    }
  }

  LocalVector project(const std::vector<Expression>& data) override {
    support_.set_data(data);
    squared_bound_ = 0;
    const bool skew = is_skew(projection_);
    LocalVector result = average([&](const Support::Piece& piece) {
      const Pack level = fit(piece, space_.splines() != nullptr && !support_.is_flux() && !skew);
      skew ? change_skew_coordinates(piece, true)
           : space_.transform(piece.batch, block_, Way::from_nodes, cell_.data());
      for (Pack& coefficient : cell_) coefficient += level;
    });
    if (projection_ == Projection::hpk) error_bound = std::sqrt(space_.communicator().sum(squared_bound_));
    if (!skew) return result;
    return average([&](const Support::Piece& piece) {  // of coefficients that now agree
      cell_.resize(piece.trace->element_size);
      space_.read(piece.batch, block_, result, cell_.data());
      change_skew_coordinates(piece, false);
      space_.transform(piece.batch, block_, Way::from_nodes, cell_.data());
    });
  }

 private:
  /// The weight of each of a cell's functions in the averages.
  Packs share_of(const Support::Piece& piece) {
    own_.assign(piece.trace->nodes.size(), broadcast(1));
    const bool by_integrals = space_.splines() != nullptr &&
                              (projection_ == Projection::llsq_weighted || projection_ == Projection::hpk);
    if (by_integrals || projection_ == Projection::llsq_weighted) {
      const Support::Sample sample = support_.sample(piece);
      data_.resize(sample.rule_weights->size());
      for (int q = 0; q < count(data_); ++q)
        data_[q] = (*sample.rule_weights)[q] * sample.density[q] * sample.weight[q];
      if (by_integrals) piece.trace->values.apply_transposed(data_.data(), own_.data());
      if (!by_integrals) std::ranges::fill(own_, weighted_sum(sample.density, *sample.rule_weights));
    }
    Packs share;
    piece.trace->embed(own_, share);
    if (by_integrals) space_.transform(piece.batch, block_, Way::transposed, share.data());
    for (Pack& weight : share) weight = weight < 0 ? -weight : weight;  // an inward flux counts too
    return share;
  }

  /// Leaves the nodal values of the local polynomial in `cell_`. With `from_level`, a constant is taken off
  /// first and returned: the way from nodes to splines magnifies rounding, but not that of the constant.
  Pack fit(const Support::Piece& piece, bool from_level) {
    const Support::Sample sample = support_.sample(piece);
    const Pack level = from_level ? sample.data[0] : Pack{};
    data_.resize(sample.rule_weights->size());
    for (int q = 0; q < count(data_); ++q) data_[q] = (sample.data[q] - level) * sample.weight[q];
    if (projection_ == Projection::interpolate || data_.size() == 1) {
      own_.resize(data_.size());
      piece.trace->values.apply(data_.data(), own_.data());  // the identity, or a sign
    } else if (projection_ == Projection::hpk) {
      if (!hpk_) hpk_.emplace(count(piece.trace->factors), space_.basis());
      const Pack bound = (*hpk_)(data_, level * sample.weight[0], own_);
      Pack density{};
      for (int q = 0; q < count(data_); ++q)
        density = sample.density[q] > density ? sample.density[q] : density;
      for (int lane = 0; lane < piece.batch.size; ++lane)
        squared_bound_ += density[lane] * bound[lane] * bound[lane];
    } else {
      least_squares_(*piece.trace, sample, data_, own_);
    }
    piece.trace->embed(own_, cell_);
    return level;
  }

  /// Between the nodal values in `cell_` and the coordinates in which a skew projection is a plain average.
  /// These are scaled so that the constant 1 has ones, as the coefficients of every basis here.
  void change_skew_coordinates(const Support::Piece& piece, bool from_nodes) {
    const Batch& batch = piece.batch;
    if (piece.trace->nodes.size() == 1) return;
    LaneFactors forward;
    LaneFactors backward;
    for (int d = 0; d < space_.mesh().dimension; ++d) {
      if (batch.facet != whole_cell && d == (is_tensor(batch.shape) ? batch.facet / 2 : 0)) continue;
      forward.emplace_back();
      backward.emplace_back();
      for (int lane = 0; lane < lanes; ++lane) {
        const SplineLine::Extraction* splines =
            space_.splines() != nullptr ? &space_.splines()->extraction(batch.cells[lane], d, false)
                                        : nullptr;
        const auto [entry, is_new] = skew_.try_emplace(splines);
        if (is_new) entry->second = skew_extraction(splines, space_.basis(), projection_);
        forward.back()[lane] = &entry->second.from_nodes;
        backward.back()[lane] = &entry->second.to_nodes;
      }
    }
    piece.trace->pick(cell_, own_);
    std::ranges::fill(cell_, broadcast(1));
    space_.transform(batch, block_, Way::to_nodes, cell_.data());
    piece.trace->pick(cell_, data_);
    apply_per_lane(forward, false, data_.data());
    if (from_nodes) apply_per_lane(forward, false, own_.data());
    for (int k = 0; k < count(own_); ++k) own_[k] = from_nodes ? own_[k] / data_[k] : own_[k] * data_[k];
    if (!from_nodes) apply_per_lane(backward, false, own_.data());
    piece.trace->embed(own_, cell_);
  }

  /// `local(piece)` leaves the piece's coefficients in `cell_`.
  LocalVector average(const std::function<void(const Support::Piece&)>& local) {
    LocalVector sums(space_.local_size());
    for (int k = 0; k < count(shares_); ++k) {
      local(support_.pieces()[k]);
      for (int n = 0; n < count(cell_); ++n) cell_[n] *= shares_[k][n];
      space_.add(support_.pieces()[k].batch, block_, cell_.data(), sums);
    }
    space_.sum_over_ranks(sums);
    for (const auto& [dof, total] : totals_) sums[dof] /= total;
    return sums;
  }

  const Space& space_;
  int block_;
  Projection projection_;
  Support support_;
  std::vector<Packs> shares_;
  std::vector<std::pair<int, double>> totals_;  // of the shares, for the dofs that have any
  LeastSquares least_squares_;
  std::optional<Hpk> hpk_;
  double squared_bound_ = 0;
  std::map<const SplineLine::Extraction*, SplineLine::Extraction> skew_;
  Packs data_, own_, cell_;
};

}  // namespace

std::unique_ptr<Projector> make_local_fit(const Space& space, int block, const SideGroups& groups,
                                          Projection projection) {
  return std::make_unique<LocalFit>(space, block, groups, projection);
}

}  // namespace lsfem::detail
