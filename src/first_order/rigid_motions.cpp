#include "first_order/rigid_motions.hpp"

#include <Eigen/Eigenvalues>

#include "base/error.hpp"
#include "base/text.hpp"
#include "first_order/policy.hpp"
#include "system/physical.hpp"

namespace lsfem::detail::first_order {
namespace {

using physical::Jet;

/// The translations, and then the rotations about z, or x, y and z, that leave the equations as they are.
std::vector<VectorExpression> invariant_motions(const System& system, int first) {
  const Mesh& mesh = system.domain->mesh;
  bool turns = mesh.dimension > 1 && !mesh.seams;
  for (const System::Equation& equation : system.equations) {
    for (const Expression& residual : equation.sides ? std::vector<Expression>() : equation.residuals) {
      const auto slope = [&](int component, int jet) {
        return system.fields.pull_back(derivative(residual, Jet{first + component, false, jet}.number()));
      };
      for (int i = 0; i < mesh.dimension; ++i) {
        if (!slope(i, 0).is(0)) return {};
        for (int j = 0; j < i; ++j) turns &= are_alike(slope(i, 1 + j), slope(j, 1 + i));
      }
    }
  }
  std::vector<VectorExpression> motions(mesh.dimension);
  for (int d = 0; d < mesh.dimension; ++d) motions[d][d] = 1;
  const Bounds box = bounding_box(mesh);
  const auto arm = [&](int d) {
    return (Expression::variable(symbol::coordinate(d)) - (box.lower[d] + box.upper[d]) / 2) /
           system.domain->length;
  };
  for (int axis = mesh.dimension == 3 ? 0 : 2; turns && axis < 3; ++axis) {
    VectorExpression& motion = motions.emplace_back();
    motion[(axis + 1) % 3] = -arm((axis + 2) % 3);
    motion[(axis + 2) % 3] = arm((axis + 1) % 3);
  }
  return motions;
}

class GramMatrix {
 public:
  GramMatrix(const System& system, int first, std::vector<VectorExpression> motions)
      : system_(system),
        first_(first),
        motions_(std::move(motions)),
        sums_(Matrix::Zero(count(motions_), count(motions_))) {}

  /// Each condition counts alike. One for a mean is taken at its pin.
  void add(const Expression& residual, const std::vector<Batch>& batches, const Expression& measure) {
    std::vector<Expression> changes(motions_.size());
    for (int m = 0; m < count(motions_); ++m) {
      for (int d = 0; d < system_.domain->mesh.dimension; ++d)
        changes[m] += system_.fields.pull_back(derivative(residual, Jet{first_ + d, false, 0}.number()) *
                                               motions_[m][d]);
    }
    std::vector<Expression> products;
    for (const Expression& a : changes) {
      for (const Expression& b : changes) products.push_back(a * b * measure);
    }
    const std::vector<double> entries = sampler_.integrals(batches, products);
    const Eigen::Map<const Matrix> own(entries.data(), sums_.rows(), sums_.cols());
    if (own.trace() > 0) sums_ += own / own.trace();
  }

  /// In words; empty if there is none.
  [[nodiscard]] std::string free_motion() const {
    const int dimension = system_.domain->mesh.dimension;
    for (const int size : {dimension, count(motions_)}) {
      const Eigen::SelfAdjointEigenSolver<Matrix> modes(sums_.topLeftCorner(size, size));
      if (modes.eigenvalues()[0] > policy::free_motion) continue;
      if (size > dimension && dimension == 2) return "turn";
      const Vector mode = modes.eigenvectors().col(0).tail(dimension).normalized();
      Point direction{};
      for (int d = 0; d < dimension; ++d) direction[d] = std::round(1e3 * mode[d]) / 1e3 + 0.0;
      return (size > dimension ? "turn about an axis along " : "shift along ") +
             format_point(direction, dimension);
    }
    return "";
  }

 private:
  const System& system_;
  int first_;
  std::vector<VectorExpression> motions_;
  Matrix sums_;
  Space space_ = {system_.domain->mesh, system_.domain->topology, {Family::lagrange}, {1}};
  Sampler sampler_ = {space_, rules_of(finer_rule(space_, 0))};
};

}  // namespace

void refuse_free_motions(const System& system) {
  const Mesh& mesh = system.domain->mesh;
  for (const Fields::Description& field : system.fields.descriptions()) {
    if (!field.is_vector || field.family != Family::lagrange || mesh.radial) continue;
    const std::vector<VectorExpression> motions = invariant_motions(system, field.first_block);
    if (motions.empty()) continue;
    GramMatrix gram(system, field.first_block, motions);
    const Expression ds = system.fields.map().facet_measure;
    for (const System::Fixed& part : system.fixed)
      gram.add(Jet{part.block, false, 0}.variable(), make_batches(mesh, part.data.sides), ds);
    for (const System::Equation& equation : system.equations) {
      for (const Expression& residual : equation.residuals) {
        if (equation.sides) gram.add(residual, make_batches(mesh, *equation.sides), ds);
      }
    }
    bool has_mean = false;
    for (const System::Pin& pin : system.pins) {
      std::vector<Batch> batches;
      if (pin.location)
        (batches = make_batches(mesh, {{pin.location->cell, whole_cell}}))[0].point = pin.location->reference;
      gram.add(pin.residual, batches, 1);
      has_mean |=
          std::ranges::any_of(physical::jets_in(pin.residual), &Jet::is_derivative);  // as of a rotation
    }
    if (const std::string motion = gram.free_motion(); !motion.empty() && !has_mean)
      throw input_error(
          "the conditions leave the {} free to {} as a rigid body; hold it with {}", field.name, motion,
          std::ranges::count(system.condition_options, field.name) > 0 ? "-" + field.name + "_NAME"
                                                                       : "fix()");
  }
}

}  // namespace lsfem::detail::first_order
