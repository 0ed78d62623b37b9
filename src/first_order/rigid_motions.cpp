#include "first_order/rigid_motions.hpp"

#include <Eigen/Eigenvalues>

#include "base/error.hpp"
#include "base/text.hpp"
#include "first_order/policy.hpp"
#include "first_order/sliding.hpp"
#include "system/physical.hpp"

namespace lsfem::detail::first_order {
namespace {

using physical::Jet;

/// The translations, and then the rotations about z, or x, y and z, that leave the equations as they are.
std::vector<VectorExpression> invariant_motions(const System& system, int first) {
  const Mesh& mesh = system.domain->mesh;
  bool turns = mesh.dimension > 1 && !mesh.periodicity;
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

class GramMatrices {
 public:
  GramMatrices(const System& system, int first, std::vector<VectorExpression> motions)
      : system_(system), first_(first), motions_(std::move(motions)) {}

  /// Each condition counts alike. One for a mean is taken at its pin.
  Matrix of(const Expression& residual, const std::vector<Batch>& batches, const Expression& measure) {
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
    const Eigen::Map<const Matrix> own(entries.data(), count(motions_), count(motions_));
    if (own.trace() > 0) return own / own.trace();
    return Matrix::Zero(own.rows(), own.cols());
  }

  /// Over all conditions but those on the `left_out` sides, which are sorted.
  Matrix of_conditions(const std::vector<Side>& left_out) {
    Matrix sum = Matrix::Zero(count(motions_), count(motions_));
    const auto add_on = [&](const Expression& residual, std::vector<Side> sides) {
      std::erase_if(sides, [&](Side side) { return std::ranges::binary_search(left_out, side); });
      sum += of(residual, make_batches(system_.domain->mesh, sides), system_.fields.map().facet_measure);
    };
    for (const System::Fixed& part : system_.fixed)
      add_on(Jet{part.block, false, 0}.variable(), part.data.sides);
    for (const System::Equation& equation : system_.equations) {
      for (const Expression& residual : equation.residuals) {
        if (equation.sides) add_on(residual, *equation.sides);
      }
    }
    for (const System::Pin& pin : system_.pins) {
      std::vector<Batch> batches;
      if (pin.location)
        (batches = make_batches(system_.domain->mesh, {{pin.location->cell, whole_cell}}))[0].point =
            pin.location->reference;
      sum += of(pin.residual, batches, 1);
    }
    return sum;
  }

 private:
  const System& system_;
  int first_;
  std::vector<VectorExpression> motions_;
  Space space_ = {system_.domain->mesh, system_.domain->topology, {Family::lagrange}, {1}};
  Sampler sampler_ = {space_, rules_of(finer_rule(space_, 0))};
};

/// An orthonormal basis of the combinations of motions that the conditions leave free. A clamped end that
/// is 1e-5 of the length wide still gives an eigenvalue above rounding.
Matrix null_space(const Matrix& gram) {
  const Eigen::SelfAdjointEigenSolver<Matrix> modes(gram);
  return modes.eigenvectors().leftCols((modes.eigenvalues().array() <= policy::rounding).count());
}

std::string motion_in_words(const Vector& coefficients, int dimension) {
  const bool turns = coefficients.size() > dimension;
  if (turns && dimension == 2) return "turn as a rigid body";
  const Vector axis = coefficients.tail(dimension).normalized();
  Point direction{};
  for (int d = 0; d < dimension; ++d) direction[d] = std::round(1e2 * axis[d]) / 1e2 + 0.0;
  return (turns ? "turn about an axis along " : "shift along ") + format_point(direction, dimension) +
         " as a rigid body";
}

/// In words, a translation if one is free; empty if there is none.
std::string find_free_motion(const System& system, int first, const std::vector<VectorExpression>& motions) {
  const Mesh& mesh = system.domain->mesh;
  GramMatrices gram(system, first, motions);
  const Matrix all = gram.of_conditions({});
  for (const int size : {mesh.dimension, count(motions)}) {
    if (const Matrix free = null_space(all.topLeftCorner(size, size)); free.cols() > 0)
      return motion_in_words(free.col(0), mesh.dimension);
  }
  if (mesh.dimension == 1) return "";
  // Of those that sliding sides alone prevent, the one that crosses them least.
  const std::vector<Side> sides = sliding_sides(system, first);
  const Matrix candidates = null_space(gram.of_conditions(sides));
  if (candidates.cols() == 0) return "";
  Expression outflow;
  for (int d = 0; d < mesh.dimension; ++d)
    outflow += Jet{first + d, false, 0}.variable() * physical::normal(d);
  const Matrix crossing = gram.of(outflow, make_batches(mesh, sides), system.fields.map().facet_measure);
  const Eigen::SelfAdjointEigenSolver<Matrix> modes(candidates.transpose() * crossing * candidates);
  const Vector weakest = candidates * modes.eigenvectors().col(0);
  VectorExpression motion;
  for (int k = 0; k < count(motions) * 3; ++k) motion[k % 3] += weakest[k / 3] * motions[k / 3][k % 3];
  if (!slides_along(mesh, sides, motion)) return "";
  return motion_in_words(weakest, mesh.dimension) +
         ", for the sliding sides are round as far as their facets tell";
}

}  // namespace

void refuse_free_motions(const System& system) {
  const Mesh& mesh = system.domain->mesh;
  for (const System::Pin& pin : system.pins) {  // such as the mean of a rotation
    if (std::ranges::any_of(physical::jets_in(pin.residual), &Jet::is_derivative)) return;
  }
  for (const Fields::Description& field : system.fields.descriptions()) {
    if (!field.is_vector || field.family != Family::lagrange || mesh.radial) continue;
    const std::vector<VectorExpression> motions = invariant_motions(system, field.first_block);
    if (motions.empty()) continue;
    if (const std::string motion = find_free_motion(system, field.first_block, motions); !motion.empty())
      throw input_error(
          "the conditions leave the {} free to {}; hold it with {}", field.name, motion,
          system.condition_names.contains(field.name) ? system.condition_names.at(field.name) : "fix()");
  }
}

}  // namespace lsfem::detail::first_order
