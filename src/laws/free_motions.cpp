#include "laws/free_motions.hpp"

#include "base/error.hpp"
#include "base/text.hpp"
#include "laws/policy.hpp"
#include "projection/projector.hpp"
#include "space/hanging_nodes.hpp"
#include "space/sampler.hpp"
#include "system/physical.hpp"

namespace lsfem::detail::laws {
namespace {

Matrix summed(const Communicator& communicator, Matrix matrix) {
  communicator.sum_each({matrix.data(), static_cast<std::size_t>(matrix.size())});
  return matrix;
}

int slope_number(int block, int index) { return physical::Jet{block, false, index}.number(); }

}  // namespace

FreeMotions::FreeMotions(const Form& form, int law, const Bodies& bodies,
                         const std::vector<std::vector<CellEntity>>& supported,
                         const DiscreteProblem& discrete)
    : discrete_(discrete),
      bodies_(bodies),
      law_(law),
      block_(form.system.laws[law].block),
      rows_(form.system.laws[law].rows) {
  if (bodies.size <= policy::most_bodies) choose_candidates(form, form.system.laws[law]);
  if (each_ == 0) return;
  std::vector<double> ends(6 * static_cast<std::size_t>(bodies.size), HUGE_VAL);  // the least of x and of -x
  for (int c = 0; c < count(mesh_.cells); ++c) {
    const Bounds box = bounds_of(mesh_.cell_nodes(c));
    for (int k = 0; k < 6; ++k) {
      double& end = ends[6 * bodies.of_cells[c] + k];
      end = std::min(end, k < 3 ? box.lower[k] : -box.upper[k - 3]);
    }
  }
  mesh_.communicator.min_each(ends);
  for (const double* end = ends.data(); end < ends.data() + ends.size(); end += 6) {
    centres_.push_back({(end[0] - end[3]) / 2, (end[1] - end[4]) / 2, (end[2] - end[5]) / 2});
    lengths_.push_back(-std::min({end[0] + end[3], end[1] + end[4], end[2] + end[5]}));
  }
  // A clamped end that is 1e-5 of the length wide still gives a singular value above rounding.
  const SingularValues held(held_by(form, form.system.laws[law], supported));
  free_ = held.right.rightCols((held.values.array() <= policy::rounding * held.values[0]).count());
  if (size() > 0) keep_sliding(form);
  if (size() == 0) return;
  mass_ = Matrix::Zero(free_.rows(), free_.rows());
  for (int k = 0; k < each_; ++k) {
    const Vector column = moments(motion(Vector::Unit(each_, k).replicate(bodies.size, 1)), {}, {}).first;
    for (int body = 0; body < bodies.size; ++body)
      mass_.col(body * each_ + k).segment(body * each_, each_) = column.segment(body * each_, each_);
  }
}

void FreeMotions::choose_candidates(const Form& form, const Law& law) {
  std::vector<Expression> terms;
  for (const Law& other : form.system.laws) {
    for (int row = 0; row < other.rows; ++row)
      terms.insert(terms.end(),
                   {other.net_source(row), other.flux[row][0], other.flux[row][1], other.flux[row][2]});
  }
  const Fields& fields = form.system.fields;
  for (int d = 0; d < rows_; ++d) {
    if (std::ranges::all_of(terms, [&](const Expression& term) {
          const Expression slope = derivative(term, slope_number(block_ + d, 0));
          return fields.pull_back(slope).is(0) ||
                 (physical::jets_in(slope).empty() && form.agree(slope, 0, discrete_));
        }))
      shifts_.push_back(d);
  }
  for (int axis = rows_ == 3 ? 0 : 2; axis < 3 && rows_ > 1 && count(shifts_) == rows_ && law.is_vector;
       ++axis) {
    const int i = (axis + 1) % 3;
    const int j = (axis + 2) % 3;
    if (std::ranges::all_of(terms, [&](const Expression& term) {
          const Expression one = derivative(term, slope_number(block_ + i, 1 + j));
          const Expression other = derivative(term, slope_number(block_ + j, 1 + i));
          return are_alike(one, other) || form.agree(one, other, discrete_);
        }))
      turns_.push_back(axis);
  }
  each_ = count(shifts_) + count(turns_);
}

Matrix FreeMotions::motions_at(int body, const Point& x) const {
  Matrix motions = Matrix::Zero(3, each_);
  int k = 0;
  for (const int d : shifts_) motions(d, k++) = 1;
  const auto arm = [&](int d) { return (x[d] - centres_[body][d]) / lengths_[body]; };
  for (const int axis : turns_) {
    motions((axis + 1) % 3, k) = -arm((axis + 2) % 3);
    motions((axis + 2) % 3, k++) = arm((axis + 1) % 3);
  }
  return motions;
}

VectorExpression FreeMotions::motion(int body, const Vector& coefficients) const {
  const Point& centre = centres_[body];
  const Vector own = coefficients.segment(body * each_, each_);
  const Vector shift = motions_at(body, centre) * own;
  VectorExpression result = {{shift[0], shift[1], shift[2]}};
  const auto arm = [&](int d) {
    return (Expression::variable(symbol::coordinate(d)) - centre[d]) / lengths_[body];
  };
  for (int k = count(shifts_); const int axis : turns_) {
    result[(axis + 1) % 3] += -own[k] * arm((axis + 2) % 3);
    result[(axis + 2) % 3] += own[k++] * arm((axis + 1) % 3);
  }
  return result;
}

VectorExpression FreeMotions::motion(const Vector& coefficients) const {
  VectorExpression result = motion(0, coefficients);
  const Expression body_here = given_on_cells({bodies_.of_cells.begin(), bodies_.of_cells.end()});
  for (int body = 1; body < bodies_.size; ++body) {
    const VectorExpression own = motion(body, coefficients);
    for (int d = 0; d < rows_; ++d) result[d] = select(equal(body_here, body), own[d], result[d]);
  }
  return result;
}

std::pair<Vector, Vector> FreeMotions::moments(const VectorExpression& field, const Sides& sides,
                                               const LocalVector& state) const {
  const Expression measure = measure_on(discrete_.domain(), sides);
  std::vector<Expression> densities(each_ + 1, norm(field) * measure);
  for (int k = 0; k < each_; ++k)
    densities[k] = dot(field, motion(Vector::Unit(each_, k).replicate(bodies_.size, 1))) * measure;
  const auto cells =
      Sampler(discrete_.space(), rules_of(discrete_.quadrature()), {state.empty() ? nullptr : &state})
          .cell_integrals(discrete_.batching().on(sides), densities);
  Matrix sums = Matrix::Zero(each_ + 1, bodies_.size);
  for (int k = 0; k <= each_; ++k) {
    for (int c = 0; c < count(mesh_.cells); ++c) sums(k, bodies_.of_cells[c]) += cells[k][c];
  }
  sums = summed(mesh_.communicator, sums);
  return {sums.topRows(each_).reshaped(), sums.row(each_).transpose()};
}

Vector FreeMotions::with_moments(const Vector& wanted) const {
  return free_ * DenseLu(free_.transpose() * mass_ * free_).solve(free_.transpose() * wanted);
}

void FreeMotions::for_points(const std::vector<Side>& sides, std::vector<Expression> quantities,
                             const std::function<void(int, const Point&, const Vector&)>& visit) const {
  const int size = count(quantities);
  const VectorExpression x = map_of(mesh_).x;
  quantities.insert(quantities.end(), x.begin(), x.end());
  Program program(quantities);
  Evaluator evaluator(discrete_.space(), rules_of({Quadrature::gauss, mesh_.geometry_degree + 1}));
  Vector values(size + 3);
  for (const Batch& batch : make_batches(mesh_, sides)) {
    const auto columns = evaluator.run(program, batch, {});
    for (int n = 0; n < batch.size * evaluator.rule(batch).size(); ++n) {
      for (int k = 0; k < size + 3; ++k) values[k] = columns[k][n / batch.size][n % batch.size];
      visit(bodies_.of_cells[batch.cells[n % batch.size]], {values[size], values[size + 1], values[size + 2]},
            values.head(size));
    }
  }
}

Matrix FreeMotions::held_by(const Form& form, const Law& law,
                            const std::vector<std::vector<CellEntity>>& supported) const {
  const System& system = form.system;
  const int total = each_ * bodies_.size;
  Matrix gram = Matrix::Zero(total, total);
  const auto hold = [&](int body, const Point& x, const Vector& direction) {
    const Vector row = motions_at(body, x).topRows(rows_).transpose() * direction.normalized();
    gram.block(body * each_, body * each_, each_, each_) += row * row.transpose();
  };
  // A term holds the field along its slope in that, or wholly if the slope depends on the fields.
  const auto hold_on = [&](const std::vector<Side>& sides, const Expression& term) {
    std::vector<Expression> slopes(rows_);
    for (int d = 0; d < rows_; ++d) {
      const Expression slope = system.fields.bound(derivative(term, slope_number(block_ + d, 0)));
      slopes[d] = physical::jets_in(slope).empty() ? system.fields.pull_back(slope) : 1;
    }
    if (!std::ranges::all_of(slopes, [](const Expression& slope) { return slope.is(0); }))
      for_points(sides, slopes, hold);
  };
  for (const Fixed& part : system.fixed) hold_on(part.data.sides, value_of(part.block));
  for (const Outflow& part : system.outflows) hold_on(part.sides, part.value);
  for (int k = 0; k < count(system.supports); ++k) {
    if (!law.has_block(system.supports[k].block)) continue;
    for (const auto& [cell, entity] : supported[k]) {
      hold(bodies_.of_cells[cell],
           place_in(mesh_, cell, reference_cell(mesh_.cells[cell].shape).centre(entity)),
           Vector::Unit(rows_, system.supports[k].block - block_));
    }
  }
  if (bodies_.size > 1 || mesh_.periodicity) add_joints(gram);
  return summed(mesh_.communicator, gram);
}

// A vertex has one value, though it be in two bodies, or in two places on a periodic mesh.
void FreeMotions::add_joints(Matrix& gram) const {
  struct Copy {
    bool operator==(const Copy& other) const { return body == other.body && distance(x, other.x) == 0; }
    int body;
    Point x;
  };
  std::map<EntityKey, std::vector<Copy>> copies;
  for (int c = 0; c < count(mesh_.cells); ++c) {
    const Cell& cell = mesh_.cells[c];
    for (int v = 0; v < count(reference_cell(cell.shape).vertices); ++v) {
      std::vector<Copy>& own = copies[entity_key(cell, v, mesh_.periodicity.get())];
      const Copy copy = {bodies_.of_cells[c], vertex_position(mesh_, c, v)};
      if (std::ranges::count(own, copy) == 0) own.push_back(copy);
    }
  }
  std::vector<std::pair<EntityKey, std::vector<Copy>>> offers(copies.begin(), copies.end());
  for (int k = 0; auto others : meet(mesh_.communicator, offers)) {
    const std::vector<Copy>& own = others.emplace_back(offers[k++].second);
    for (const std::vector<Copy>& list : others) {
      for (const Copy& copy : list) {
        if (copy == own[0]) continue;
        Matrix rows = Matrix::Zero(3, gram.cols());
        rows.middleCols(own[0].body * each_, each_) += motions_at(own[0].body, own[0].x);
        rows.middleCols(copy.body * each_, each_) -= motions_at(copy.body, copy.x);
        if (rows.norm() > policy::least_accuracy) gram += rows.transpose() * rows;
      }
    }
  }
}

// Of the motions that are left, those stay which run along the sliding boundaries as far as the facets tell.
void FreeMotions::keep_sliding(const Form& form) {
  Matrix crossing = Matrix::Zero(free_.rows(), free_.rows());
  Matrix allowed = crossing;
  for (const Sliding& part : form.system.sliding) {
    if (part.block != block_) continue;
    const bool is_curved = !square(part.correction).is(0) || mesh_.geometry_degree > 1;
    std::vector<Expression> normals;
    for (const VectorExpression& vector : {smooth_normal(part), part.correction}) {
      for (const Expression& component : vector) normals.push_back(form.system.fields.pull_back(component));
    }
    for_points(part.sides, normals, [&](int body, const Point& x, const Vector& values) {
      const Matrix motions = motions_at(body, x);
      const Vector across = motions.transpose() * values.head(3);
      const Vector removed = motions.transpose() * values.tail(3);
      crossing.block(body * each_, body * each_, each_, each_) += across * across.transpose();
      allowed.block(body * each_, body * each_, each_, each_) +=
          policy::removed_crossing * removed * removed.transpose() +
          (is_curved ? policy::least_crossing : policy::rounding) * motions.transpose() * motions;
    });
  }
  crossing = summed(mesh_.communicator, crossing);
  allowed = summed(mesh_.communicator, allowed);
  const Matrix candidates = free_ * SingularValues(free_.transpose() * crossing * free_).right;
  std::vector<int> kept;
  for (int k = 0; k < candidates.cols(); ++k) {
    const Vector own = candidates.col(k);
    if (own.dot(crossing * own) <= own.dot(allowed * own) + policy::rounding * crossing.trace())
      kept.push_back(k);
  }
  free_ = candidates(Eigen::all, kept);
}

bool FreeMotions::has_given_load(const Form& form) const {
  const Law& law = form.system.laws[law_];
  Expression loads = square(law.source) + square(law.velocity);
  for (const Outflow& part : form.system.outflows) loads += law.has_block(part.block) ? part.value : 0;
  return physical::jets_in(loads).empty();
}

std::string FreeMotions::words_for(const Vector& coefficients) const {
  Eigen::Index body = 0;
  coefficients.reshaped(each_, bodies_.size).colwise().norm().maxCoeff(&body);
  const Vector own = coefficients.segment(body * each_, each_);
  Vector shift = Vector::Zero(coefficients.size());
  shift.segment(body * each_, count(shifts_)) = own.head(count(shifts_));
  // A body that is hinged, or slides in a sleeve, turns about another point than its centre.
  const bool shifts = (free_.transpose() * shift).norm() > (1 - policy::unbalanced_load) * shift.norm() &&
                      shift.norm() > policy::unbalanced_load * own.norm();
  Eigen::Vector3d axis = motions_at(static_cast<int>(body), centres_[body]) * own;
  if (!shifts) axis.setZero();
  for (int k = 0; k < count(turns_) && !shifts; ++k) axis[turns_[k]] = own[count(shifts_) + k];
  Point direction{};
  for (int d = 0; d < 3; ++d) direction[d] = std::round(1e2 * axis.normalized()[d]) / 1e2 + 0.0;
  const int dimension = mesh_.dimension;
  const std::string subject =
      bodies_.size == 1 ? "the body" : "the piece around " + format_point(centres_[body], dimension);
  if (shifts) return fmt::format("{} is free to shift along {}", subject, format_point(direction, dimension));
  return subject + " is free to turn" +
         (dimension == 3 ? " about an axis along " + format_point(direction, 3) : "");
}

void FreeMotions::balance(Form& form, const LocalVector& state) const {
  if (size() == 0) return;
  const System& system = form.system;
  const Law& law = system.laws[law_];
  VectorExpression load;
  for (int row = 0; row < rows_; ++row)
    load[row] = system.fields.pull_back(law.source[row] - dot(law.velocity, gradient_of(block_ + row)));
  auto [net, gross] = moments(load, {}, state);
  for (const Outflow& part : system.outflows) {
    if (!law.has_block(part.block)) continue;
    load = {};
    load[part.block - block_] = -system.fields.pull_back(part.value);
    const auto [own_net, own_gross] = moments(load, part.sides, state);
    net += own_net;
    gross += own_gross;
  }
  const Vector sizes = gross.transpose().replicate(each_, 1).reshaped();
  const Vector work = free_ * (free_.transpose() * net);
  const Vector acceleration = with_moments(net);
  if (work.norm() > policy::unbalanced_load * work.normalized().cwiseAbs().dot(sizes)) {
    const std::string name = system.fields.descriptions()[system.fields.field_of(block_)].name;
    const std::string remedy =
        system.condition_names.contains(name) ? system.condition_names.at(name) : "fix()";
    if (law.is_vector)
      throw input_error("{}, and its load does not balance; hold it with {}", words_for(acceleration),
                        remedy);
    throw input_error(
        "nothing fixes the level of {}{}, and its sources do not balance its outflow; give it a value with "
        "{}",
        name, bodies_.size > 1 ? " on one piece of the domain" : "", remedy);
  }
  if (!has_given_load(form)) return;
  const VectorExpression relief = motion(acceleration);
  for (int row = 0; row < rows_; ++row) form.relief[block_ + row] = relief[row];
}

// Gaussian elimination with pivoting on the motions' values at the vertices.
void FreeMotions::pin(FixedValues& fixed) const {
  if (size() == 0) return;
  const Space& space = discrete_.space();
  const Communicator& communicator = mesh_.communicator;
  std::vector<bool> is_taken(space.local_size());
  for (const FixedValue& entry : fixed) is_taken[entry.dof] = true;
  if (space.topology().has_hanging_nodes()) {
    for (const ConstraintEntry& entry : hanging_node_constraints(space)) is_taken[entry.dof] = true;
  }
  LocalVector marks(space.local_size());
  Matrix left = free_;
  for (int k = 0; k < size(); ++k) {
    double largest = -1;
    int dof = -1;
    std::vector<double> values(size());
    for (int c = 0; c < count(mesh_.cells); ++c) {
      const CellKind kind = mesh_.cells[c].kind();
      const int body = bodies_.of_cells[c];
      if (left.col(k).segment(body * each_, each_).norm() <= largest / 2) continue;
      for (int v = 0; v < count(reference_cell(kind.shape).vertices); ++v) {
        const Matrix motions = motions_at(body, vertex_position(mesh_, c, v));
        const Vector own = motions * left.col(k).segment(body * each_, each_);
        for (int d = 0; d < rows_; ++d) {
          const int here = space.cell_dofs(
              c)[space.cell_offset(kind, block_ + d) + space.element(kind, block_).entity_nodes(v)[0]];
          if (is_taken[here] || std::abs(own[d]) <= largest) continue;
          largest = std::abs(own[d]);
          dof = here;
          Eigen::Map<Matrix>(values.data(), 1, size()) =
              motions.row(d) * left.middleRows(body * each_, each_);
        }
      }
    }
    const int root = communicator.rank_of_min(-largest);
    if (communicator.rank() == root && dof >= 0) marks[dof] = 1;
    communicator.broadcast(values, root);
    for (int later = k + 1; later < size(); ++later)
      left.col(later) -= values[later] / values[k] * left.col(k);
  }
  space.sum_over_ranks(marks);
  fix_marked(marks, {}, fixed);
}

void FreeMotions::remove_from(const Form& form, LocalVector& state) const {
  if (size() == 0) return;
  const Space& space = discrete_.space();
  VectorExpression field;
  for (int row = 0; row < rows_; ++row) field[row] = form.system.fields.pull_back(value_of(block_ + row));
  const Vector coefficients = with_moments(moments(field, {}, state).first);
  SideGroups cells(bodies_.size);
  for (int c = 0; c < count(mesh_.cells); ++c) cells[bodies_.of_cells[c]].push_back({c, whole_cell});
  for (int row = 0; row < rows_; ++row) {
    std::vector<Expression> data(bodies_.size);
    for (int body = 0; body < bodies_.size; ++body) data[body] = motion(body, coefficients)[row];
    const LocalVector part =
        make_projector(space, block_ + row, cells, Projection::llsq_weighted)->project(data);
    std::ranges::transform(state, part, state.begin(), std::minus());
  }
}

}  // namespace lsfem::detail::laws
