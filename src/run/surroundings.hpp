// How wide a point source may be spread. A load phi gives the field of a Dirac load at x0, outside its
// support, if the integral of phi v is v(x0) for each solution v of the adjoint equation. For constant mu and
// b the mean value property makes that exact, if phi is
//
//     mu exp(b . mu^-1 (x - x0) / 2) psi(s),    s = |stretch (x - x0)|^2 / R^2,
//
// over its integral, where `stretch` turns mu into its largest eigenvalue. It stays exact on a flat insulated
// boundary, and on a flat interface between two values of a scalar mu. All else leaves an error that falls
// with R. For psi = (1 - s)^3, Taylor's formula gives its leading terms, relative to u:
//
//     a reaction or storage    R^2 (sigma + c / time) / (20 mu)
//     mu or b that vary        (R |change of b| + |change of mu|) / (20 mu), at the edge of the ball
//     a Robin boundary         R |A + b . n| / (4 mu)
#pragma once

#include "balance/problem.hpp"
#include "run/pipeline.hpp"

namespace lsfem::detail {

/// What the data at a source say of its load.
struct LoadShape {
  Eigen::Matrix3d stretch = Eigen::Matrix3d::Identity();
  Eigen::Vector3d tilt = Eigen::Vector3d::Zero();  // the gradient of the exponent
  Expression weight = 1;                           // mu, unless it is constant
  int dimension = 0;                               // of the ball; 3 on an axis
};

/// All calls are collective.
class Surroundings {
 public:
  /// `search` is of the problem's mesh.
  Surroundings(const PosedProblem& posed, const balance::Problem& problem, const PointSource& source,
               const PointSearch& search);

  /// The largest radius, from `most` down to `least` in steps of sqrt(2), at which the errors above are
  /// harmless, and the ball crosses no boundary or interface that the point is not on. The first two errors
  /// may be those of a radius that is `leeway` times as large, and the third too if that is smaller. Refuses
  /// a source where u is given.
  double harmless_radius(double most, double least, double leeway = 1);

  /// As the last call has found it.
  [[nodiscard]] const LoadShape& shape() const { return shape_; }

 private:
  /// A time, and a value of u, at which the data are read.
  struct Moment {
    double time;
    Expression u;
  };

  void choose_moments(double radius);
  [[nodiscard]] Expression at(const Moment& moment, const Expression& datum) const;
  void place_spheres(double radius);
  /// A row for each direction, and a column for each sphere from the outermost; NaN outside the mesh.
  [[nodiscard]] Eigen::ArrayXXd on_spheres(const Expression& datum) const;
  [[nodiscard]] double sphere_radius(int sphere) const;
  /// The largest radius that is nowhere above 1 / rate within itself.
  [[nodiscard]] double limit_of(const Eigen::ArrayXXd& rate) const;

  [[nodiscard]] double limit_by_regions() const;
  [[nodiscard]] double limit_by_conditions(double leeway) const;
  [[nodiscard]] double limit_by_transfer(const Condition& condition, const std::vector<Side>& sides) const;
  /// These three set the shape.
  double limit_by_diffusion();
  double limit_by_terms(double leeway);
  double limit_by_axis();

  const PosedProblem& posed_;
  const balance::Problem& problem_;
  const PointSource& source_;
  const PointSearch& search_;
  const Mesh& mesh_ = posed_.domain->mesh;
  std::vector<Point> directions_;
  double rate_in_time_ = 0;      // the largest of (du/dt) / u that matters
  std::vector<Moment> moments_;  // the first gives the shape
  double radius_ = 0;            // of the outermost sphere
  std::map<int, std::pair<std::vector<Point>, std::vector<int>>> found_;  // by region: points, their numbers
  LoadShape shape_;
  double anisotropy_ = 1;  // the largest eigenvalue of mu, over its `size`
};

/// The point, and where periodic boundaries take it.
std::vector<Point> copies_of(const Mesh& mesh, const Point& point);

}  // namespace lsfem::detail
