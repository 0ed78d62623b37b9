#include "space/cell_field.hpp"

#include <Eigen/LU>
#include <algorithm>
#include <deque>
#include <numbers>

#include "base/error.hpp"
#include "basis/tabulation.hpp"
#include "mesh/domain.hpp"
#include "mesh/geometry.hpp"
#include "mesh/overlay.hpp"

namespace lsfem::detail {
namespace {

/// A step in time reads the two stored times around it, and may look back at those of the step before.
constexpr int times_in_use = 4;
/// For so many rules, or pieces of a cell, results are kept. A solve has about six rules on a cell and on
/// each of its facets, and two uniform refinements give a cell 64 pieces.
constexpr std::size_t most_kept = 64;

/// sqrt(det(J^T J)), and in a body of revolution times 2 pi r.
double measure_at(const Mesh& mesh, const MapAt& map) {
  Eigen::Matrix3d square = mesh.codimension > 0 ? map.jacobian.transpose() * map.jacobian : map.jacobian;
  for (int d = mesh.dimension; d < 3; ++d) square(d, d) = 1;
  const double measure =
      mesh.codimension > 0 ? std::sqrt(square.determinant()) : std::abs(square.determinant());
  return mesh.radial ? measure * 2 * std::numbers::pi * map.place[*mesh.radial] : measure;
}

/// The Piola map J v / measure. It is 0 on the axis of a body of revolution.
Eigen::Vector3d piola_image(const Mesh& mesh, const MapAt& map, const Eigen::Vector3d& reference) {
  const double measure = measure_at(mesh, map);
  return measure > 0 ? Eigen::Vector3d(map.jacobian * reference / measure) : Eigen::Vector3d::Zero();
}

/// div v = div_xi v_ref / measure, as the first component.
Eigen::Vector3d divergence_image(const Mesh& mesh, const MapAt& map, double reference) {
  const double measure = measure_at(mesh, map);
  return {measure > 0 ? reference / measure : 0, 0, 0};
}

/// grad (n / w) = J^-T (grad_xi n - n / w grad_xi w) / w, from the jets of n and w. The mesh is no surface.
Eigen::Vector3d gradient_image(const Mesh& mesh, const MapAt& map, const Eigen::Vector4d& numerator,
                               const Eigen::Vector4d& weight) {
  Eigen::Matrix3d square = map.jacobian.transpose();
  for (int d = mesh.dimension; d < 3; ++d) square(d, d) = 1;
  return square.inverse() * (numerator.tail<3>() - numerator[0] / weight[0] * weight.tail<3>()) / weight[0];
}

/// A row for each basis function in H(div), and a column for each reference component. These are polynomials
/// of the Lagrange element, which is quicker to evaluate; but not on a pyramid.
Matrix flux_basis_at(const Element& flux, const Point& xi) {
  Matrix basis(flux.size(), flux.dimension());
  if (flux.shape() == Shape::pyramid) {
    for (int d = 0; d < basis.cols(); ++d)
      basis.col(d) = flux.table(1 + d, point_rule(flux.shape(), xi)).row(0);
    return basis;
  }
  static std::map<const Element*, std::vector<Matrix>> at_nodes;
  std::vector<Matrix>& tables = at_nodes[&flux];
  while (count(tables) < flux.dimension())
    tables.push_back(flux.table(1 + count(tables), node_rule(flux.shape(), flux.degree())));
  const Vector lagrange = element(flux.shape(), Family::lagrange, flux.degree()).jets_at(xi).col(0);
  for (int d = 0; d < basis.cols(); ++d) basis.col(d) = tables[d].transpose() * lagrange;
  return basis;
}

/// From a cell's coefficients to those of its piece xi -> A xi + b with these corners. A flux v becomes
/// |det A| A^-1 v.
Matrix restriction_to(const Element& basis, const std::vector<Point>& corners) {
  const ReferenceCell& reference = reference_cell(basis.shape());
  const int dimension = basis.dimension();
  Matrix edges(dimension, dimension);
  for (int k = 0; k < dimension * dimension; ++k)
    edges(k % dimension, k / dimension) =
        corners[reference.axis_vertex(k / dimension)][k % dimension] - corners[0][k % dimension];
  const Matrix pull_back = std::abs(edges.determinant()) * edges.inverse().transpose();
  Matrix matrix(basis.size(), basis.size());
  for (int n = 0; const Element::Node& node : basis.nodes()) {
    const Point xi = reference.image(corners, node.point);
    if (basis.family() == Family::lagrange)
      matrix.row(n++) = basis.jets_at(xi).col(0);
    else
      matrix.row(n++) =
          flux_basis_at(basis, xi) * (pull_back * Eigen::Map<const Vector>(node.direction.data(), dimension));
  }
  return matrix;
}

/// A field on the cells of one target mesh.
class PlacedField {
 public:
  /// Collective.
  PlacedField(const CellField& field, std::shared_ptr<const Overlay> overlay);

  [[nodiscard]] const std::shared_ptr<const Overlay>& overlay() const { return overlay_; }
  [[nodiscard]] Eigen::Vector3d value(const std::optional<Location>& at) const;
  void evaluate(const BatchPoints& points, std::span<Pack> values);
  /// Drops what is kept for speed.
  void forget() {
    pieces_.clear();
    searched_.clear();
  }

 private:
  const Matrix& nested_coefficients(int cell);
  /// On the `nested` lanes, which lie in cells of this kind.
  void tabulate(const BatchPoints& points, CellKind kind, const std::vector<int>& nested,
                std::span<Pack> values);
  void tabulate_derivative(const BatchPoints& points, const std::vector<int>& nested,
                           const std::function<void(int, unsigned)>& interpolate, std::span<Pack> values);
  [[nodiscard]] Eigen::Vector3d derivative(const Location& at) const;
  const Matrix& searched_values(const BatchPoints& points, int lane);

  const CellField& field_;
  std::shared_ptr<const Overlay> overlay_;
  std::vector<Matrix> coefficients_;        // of the overlay's cells
  std::unordered_map<int, Matrix> pieces_;  // those of the target's cells that are pieces of these
  std::map<std::pair<CellKind, std::vector<Point>>, Matrix> restrictions_;
  std::map<std::vector<Point>, std::unordered_map<int, Matrix>> searched_;  // by the rule's points, and cell
  std::vector<Pack> nodes_;
  std::vector<Pack> jets_;
};

PlacedField::PlacedField(const CellField& field, std::shared_ptr<const Overlay> overlay)
    : field_(field), overlay_(std::move(overlay)) {
  const Mesh& cells = overlay_->cells();
  std::vector<std::vector<double>> parts;
  for (const std::vector<int>& sent : overlay_->sent()) {
    std::vector<double>& part = parts.emplace_back();
    for (const int c : sent)
      std::copy_n(field.coefficients[c].data(), field.coefficients[c].size(), std::back_inserter(part));
  }
  const int scalars = field.is_derivative ? 1 : field.components;
  const int columns = field.family == Family::lagrange ? scalars + (field.is_rational ? 1 : 0) : 1;
  for (const std::vector<double>& part : cells.communicator.exchange(std::move(parts))) {
    for (std::size_t at = 0; at < part.size(); at += coefficients_.back().size()) {
      const int rows = field.element_on(cells.cells[coefficients_.size()].kind()).size();
      coefficients_.emplace_back(Eigen::Map<const Matrix>(&part[at], rows, columns));
    }
  }
}

Eigen::Vector3d PlacedField::derivative(const Location& at) const {
  const Mesh& cells = overlay_->cells();
  const Element& basis = field_.element_on(cells.cells[at.cell].kind());
  const Matrix& own = coefficients_[at.cell];
  const MapAt map = map_at(cells, at.cell, at.reference);
  if (field_.family == Family::raviart_thomas)
    return divergence_image(cells, map,
                            basis.table(0, point_rule(basis.shape(), at.reference)).row(0).dot(own.col(0)));
  const Matrix jets = basis.jets_at(at.reference);
  std::array<Eigen::Vector4d, 2> parts = {Eigen::Vector4d::Zero(), Eigen::Vector4d::UnitX()};
  for (int k = 0; k < own.cols(); ++k) {
    for (int jet = 0; jet <= cells.dimension; ++jet) parts[k][jet] = jets.col(jet).dot(own.col(k));
  }
  return gradient_image(cells, map, parts[0], parts[1]);
}

Eigen::Vector3d PlacedField::value(const std::optional<Location>& at) const {
  if (!at) return Eigen::Vector3d::Constant(NAN);
  if (field_.is_derivative) return derivative(*at);
  const Mesh& cells = overlay_->cells();
  const Element& basis = field_.element_on(cells.cells[at->cell].kind());
  const Matrix& own = coefficients_[at->cell];
  Eigen::Vector3d result = Eigen::Vector3d::Zero();
  if (field_.family == Family::raviart_thomas) {
    const Matrix functions = flux_basis_at(basis, at->reference);
    for (int d = 0; d < cells.dimension; ++d) result[d] = functions.col(d).dot(own.col(0));
    return piola_image(cells, map_at(cells, at->cell, at->reference), result);
  }
  for (int k = 0; k < field_.components; ++k) result[k] = basis.value_at(at->reference, own.col(k));
  return field_.is_rational ? result / basis.value_at(at->reference, own.rightCols(1)) : result;
}

const Matrix& PlacedField::nested_coefficients(int cell) {
  const auto& [host, corners] = *overlay_->nesting(cell);
  if (corners.empty()) return coefficients_[host];
  const auto [piece, is_new] = pieces_.try_emplace(cell);
  if (!is_new) return piece->second;
  const CellKind kind = overlay_->cells().cells[host].kind();
  if (restrictions_.size() > most_kept) restrictions_.clear();
  Matrix& restriction = restrictions_[{kind, corners}];
  if (restriction.size() == 0) restriction = restriction_to(field_.element_on(kind), corners);
  return piece->second = restriction * coefficients_[host];
}

void PlacedField::tabulate(const BatchPoints& points, CellKind kind, const std::vector<int>& nested,
                           std::span<Pack> values) {
  const Element& basis = field_.element_on(kind);
  const int size = points.rule.size();
  Tabulation& table = points.tabulations.try_emplace(&basis, basis, points.rule).first->second;
  nodes_.assign(basis.size(), Pack{});
  jets_.resize(static_cast<std::size_t>(1 + basis.dimension()) * size);
  const auto interpolate = [&](int column, unsigned mask) {
    for (const int lane : nested) {
      const Matrix& own = nested_coefficients(points.batch.cells[lane]);
      for (int n = 0; n < basis.size(); ++n) nodes_[n][lane] = own(n, column);
    }
    table.interpolate(nodes_.data(), jets_.data(), mask);
  };
  if (field_.is_derivative) return tabulate_derivative(points, nested, interpolate, values);
  if (field_.family == Family::lagrange) {
    for (int k = 0; k < field_.components; ++k) {
      interpolate(k, 1U);
      for (int q = 0; q < size; ++q) values[k * size + q] += jets_[q];  // which is zero on the other lanes
    }
    if (field_.is_rational) interpolate(field_.components, 1U);
    for (int k = 0; k < count(values) && field_.is_rational; ++k) {
      for (const int lane : nested) values[k][lane] /= jets_[k % size][lane];
    }
    return;
  }
  interpolate(0, ~1U);
  const Mesh& cells = overlay_->cells();
  for (int q = 0; q < size; ++q) {
    for (const int lane : nested) {
      Eigen::Vector3d reference = Eigen::Vector3d::Zero();
      for (int d = 0; d < cells.dimension; ++d) reference[d] = jets_[(1 + d) * size + q][lane];
      const Eigen::Vector3d image = piola_image(cells, points.map(q, lane), reference);
      for (int k = 0; k < field_.components; ++k) values[k * size + q][lane] = image[k];
    }
  }
}

void PlacedField::tabulate_derivative(const BatchPoints& points, const std::vector<int>& nested,
                                      const std::function<void(int, unsigned)>& interpolate,
                                      std::span<Pack> values) {
  const Mesh& cells = overlay_->cells();
  const int size = points.rule.size();
  const bool is_flux = field_.family == Family::raviart_thomas;
  const int jets = is_flux ? 1 : 1 + cells.dimension;
  if (field_.is_rational) interpolate(1, (1U << jets) - 1);
  const std::vector<Pack> weights = field_.is_rational ? jets_ : std::vector<Pack>();
  interpolate(0, (1U << jets) - 1);
  for (int q = 0; q < size; ++q) {
    for (const int lane : nested) {
      Eigen::Vector4d own = Eigen::Vector4d::Zero();
      Eigen::Vector4d weight = Eigen::Vector4d::UnitX();
      for (int jet = 0; jet < jets; ++jet) {
        own[jet] = jets_[jet * size + q][lane];
        if (field_.is_rational) weight[jet] = weights[jet * size + q][lane];
      }
      const Eigen::Vector3d image = is_flux ? divergence_image(cells, points.map(q, lane), own[0])
                                            : gradient_image(cells, points.map(q, lane), own, weight);
      for (int k = 0; k < field_.components; ++k) values[k * size + q][lane] = image[k];
    }
  }
}

const Matrix& PlacedField::searched_values(const BatchPoints& points, int lane) {
  if (searched_.size() > most_kept) searched_.clear();
  const int cell = points.batch.cells[lane];
  const auto [entry, is_new] =
      searched_[points.rule.points].try_emplace(cell, field_.components, points.rule.size());
  if (!is_new) return entry->second;
  const ReferenceCell& reference = reference_cell(points.batch.shape);
  const Point centre = cell_centre(points.mesh, cell);
  for (int q = 0; q < points.rule.size(); ++q) {
    const bool is_on_facet = reference.outside(points.rule.points[q]) > -rounded_input;
    const Eigen::Vector3d found =
        value(overlay_->find(points.map(q, lane).place, is_on_facet ? std::optional(centre) : std::nullopt));
    for (int k = 0; k < field_.components; ++k) entry->second(k, q) = found[k];
  }
  return entry->second;
}

void PlacedField::evaluate(const BatchPoints& points, std::span<Pack> values) {
  std::map<CellKind, std::vector<int>> nested;
  std::vector<int> others;
  for (int lane = 0; lane < lanes; ++lane) {
    const auto& nesting = overlay_->nesting(points.batch.cells[lane]);
    if (points.is_needed[lane])
      (nesting ? nested[overlay_->cells().cells[nesting->cell].kind()] : others).push_back(lane);
  }
  std::ranges::fill(values, Pack{});
  for (const auto& [kind, own] : nested) tabulate(points, kind, own, values);
  const int size = points.rule.size();
  for (const int lane : others) {
    const Matrix& own = searched_values(points, lane);
    for (int k = 0; k < count(values); ++k) values[k][lane] = own(k / size, k % size);
  }
}

/// The fields of a series, or one alone, on all the domains that they were brought to.
class PlacedSeries {
 public:
  PlacedSeries(std::vector<CellField> all, std::string name)
      : fields(std::move(all)), origin(std::move(name)) {}

  void bring_to(const std::shared_ptr<const Domain>& domain);
  /// Null if it was not brought to that mesh.
  PlacedField* on(const Mesh& mesh, int index);
  [[nodiscard]] Eigen::Vector3d value(const Point& point, int index) const;

  const std::vector<CellField> fields;
  const std::string origin;

 private:
  struct Placement {
    std::weak_ptr<const Domain> domain;
    const Mesh* mesh;
    std::vector<std::unique_ptr<PlacedField>> fields = {};
  };

  std::deque<Placement> placements_;  // the latest first
  std::deque<int> in_use_;            // likewise, of the fields
};

void PlacedSeries::bring_to(const std::shared_ptr<const Domain>& domain) {
  const Mesh& target = domain->mesh;
  if (on(target, 0) != nullptr) return;
  const Mesh& first = *fields[0].mesh;
  int relation = MPI_UNEQUAL;
  MPI_Comm_compare(target.communicator.handle(), first.communicator.handle(), &relation);
  if (relation != MPI_IDENT && relation != MPI_CONGRUENT)
    throw input_error("{} was read by other ranks than the mesh; read both in one session", origin);
  // A curve or surface may take its data from the body that it lies in.
  if (first.space_dimension() != target.space_dimension() || first.dimension < target.dimension)
    throw input_error("{} is {}, but the domain is {}", origin, kind_of(first), kind_of(target));
  Placement placement = {domain, &target};
  for (int k = 0; k < count(fields); ++k) {
    placement.fields.push_back(std::make_unique<PlacedField>(
        fields[k], k > 0 && fields[k].mesh == fields[k - 1].mesh
                       ? placement.fields.back()->overlay()
                       : std::make_shared<const Overlay>(*fields[k].mesh, target)));
  }
  std::erase_if(placements_, [](const Placement& earlier) { return earlier.domain.expired(); });
  placements_.push_front(std::move(placement));
}

PlacedField* PlacedSeries::on(const Mesh& mesh, int index) {
  if (std::ranges::count(in_use_, index) == 0) in_use_.push_front(index);
  if (count(in_use_) > times_in_use) {
    for (Placement& placement : placements_) placement.fields[in_use_.back()]->forget();
    in_use_.pop_back();
  }
  for (Placement& placement : placements_) {
    if (placement.mesh == &mesh && !placement.domain.expired()) return placement.fields[index].get();
  }
  return nullptr;
}

Eigen::Vector3d PlacedSeries::value(const Point& point, int index) const {
  const PlacedField* best = nullptr;
  std::optional<Location> at;
  for (const Placement& placement : placements_) {
    const std::optional<Location> found = placement.fields[index]->overlay()->find(point);
    if (!found || (at && at->outside <= found->outside)) continue;
    at = found;
    best = placement.fields[index].get();
    if (found->outside <= 0) break;
  }
  return best != nullptr ? best->value(at) : Eigen::Vector3d::Constant(NAN);
}

class FieldOfSeries : public CellData {
 public:
  FieldOfSeries(std::shared_ptr<PlacedSeries> series, int index) : series_(std::move(series)), index_(index) {
    path = series_->fields[index].path;
    origin = series_->origin;
    dimension = series_->fields[index].mesh->space_dimension();
    components = series_->fields[index].components;
  }

  void bring_to(const std::shared_ptr<const Domain>& domain) const override { series_->bring_to(domain); }
  [[nodiscard]] double value(const Point& point, int component) const override {
    return series_->value(point, index_)[component];
  }
  bool evaluate(const BatchPoints& points, std::span<Pack> values) const override {
    PlacedField* const field = series_->on(points.mesh, index_);
    if (field != nullptr) field->evaluate(points, values);
    return field != nullptr;
  }

 private:
  std::shared_ptr<PlacedSeries> series_;
  int index_;
};

std::vector<Expression> components_of(const std::shared_ptr<PlacedSeries>& series, int index,
                                      const std::string& known_times = "") {
  const auto data = std::make_shared<FieldOfSeries>(series, index);
  data->known_times = known_times;
  std::vector<Expression> components(data->components);
  for (int k = 0; k < count(components); ++k) components[k] = Expression::component(data, k);
  return components;
}

/// The linear interpolant in t. Its tests form a balanced tree, of which a given time leaves one leaf.
Expression between_times(std::span<const Expression> values, std::span<const double> times) {
  if (values.size() == 1) return values[0];
  const Expression t = Expression::variable(symbol::time);
  if (values.size() == 2) {
    const double span = times[1] - times[0];
    return (times[1] - t) / span * values[0] + (t - times[0]) / span * values[1];
  }
  const std::size_t middle = values.size() / 2;
  return select(less(t, times[middle]), between_times(values.first(middle + 1), times.first(middle + 1)),
                between_times(values.subspan(middle), times.subspan(middle)));
}

}  // namespace

std::vector<Expression> as_data(CellField field, const std::string& origin) {
  std::vector<CellField> one;
  one.push_back(std::move(field));
  return components_of(std::make_shared<PlacedSeries>(std::move(one), origin), 0);
}

std::vector<Expression> as_data(std::vector<CellField> fields, const std::vector<double>& times,
                                const std::string& origin) {
  const auto series = std::make_shared<PlacedSeries>(std::move(fields), origin);
  const std::string known = times.size() == 1
                                ? fmt::format("only t = {:.7g}", times[0])
                                : fmt::format("the times from {:.7g} to {:.7g}", times.front(), times.back());
  std::vector<Expression> result = components_of(series, 0, known);
  const std::vector<Expression> after = components_of(series, count(times) - 1, known);
  std::vector<std::vector<Expression>> values(result.size());
  for (int k = 0; k < count(times); ++k) {
    for (int c = 0; const Expression& component : components_of(series, k)) values[c++].push_back(component);
  }
  // Times are sums of steps, and have their rounding.
  const double slack = 1e-12 * std::max(std::abs(times.front()), std::abs(times.back()));
  const Expression t = Expression::variable(symbol::time);
  for (int c = 0; c < count(result); ++c)
    result[c] = select(less(t, times.front() - slack), result[c],
                       select(less(times.back() + slack, t), after[c], between_times(values[c], times)));
  return result;
}

}  // namespace lsfem::detail
