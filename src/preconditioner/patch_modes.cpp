#include "preconditioner/patch_modes.hpp"

#include "basis/lagrange.hpp"
#include "preconditioner/policy.hpp"

namespace lsfem::detail {
namespace {

/// K and M.
std::pair<Matrix, Matrix> line_matrices(const SplineLine& line, int degree, const PatchModel::Line& model) {
  const Rule1D rule = gauss_rule(degree + 1);
  const Lagrange1D nodal(lobatto_rule(degree + 1).points);
  const Vector roots = as_vector(rule.weights).cwiseSqrt();
  const Matrix values = roots.asDiagonal() * nodal.values(rule.points);
  const Matrix slopes = roots.asDiagonal() * nodal.derivatives(rule.points);
  const int size = line.size(false);
  Matrix stiffness = Matrix::Zero(size, size);
  Matrix mass = Matrix::Zero(size, size);
  for (int c = 0; c < line.cells(); ++c) {
    const auto add = [&](Matrix& sum, double coefficient, const Matrix& table) {
      const Matrix splines = table * line.extraction(c, false).to_nodes;
      const Matrix part = splines.transpose() * splines;
      sum.block(line.function(c, 0), line.function(c, 0), degree + 1, degree + 1) += coefficient * part;
    };
    add(stiffness, model.stiffness[c], slopes);
    add(mass, model.mass[c], values);
  }
  for (const int end : {0, 1}) stiffness(end * (size - 1), end * (size - 1)) += model.transfer[end];
  return {stiffness, mass};
}

// K v = lambda M v for `size` functions from `first` on, padded to the size of K. With M = R^T R and
// K + shift M = G^T G, the vectors are R^-1 times the left singular vectors of R^-T G^T. That keeps the small
// eigenvalues of a graded line accurate.
std::pair<Matrix, Vector> line_eigenpairs(const Matrix& stiffness, const Matrix& mass, double shift,
                                          int first, int size) {
  Matrix vectors = Matrix::Zero(mass.rows(), mass.rows());
  Vector values = Vector::Constant(mass.rows(), HUGE_VAL);
  if (size <= 0) return {vectors, values};
  const Matrix root = cholesky_factor(mass.block(first, first, size, size));
  const Matrix shifted_root = cholesky_factor((stiffness + shift * mass).block(first, first, size, size));
  const SingularValues singular(solve_triangular(root, shifted_root.transpose(), true));
  vectors.block(first, first, size, size) = solve_triangular(root, singular.left);
  values.segment(first, size) = (singular.values.array().square() - shift).max(0);
  return {vectors, values};
}

}  // namespace

PatchModes::Direction::Direction()
    : stiffness(Matrix::Zero(1, 1)),
      dirichlet{Matrix::Ones(1, 1), {}, Vector::Zero(1)},
      neumann(dirichlet),
      is_interface(Vector::Zero(1)) {}

// The two functions at the ends count as orthogonal to each other. On a single cell their cosine is
// 1 / (p + 1), and it falls exponentially with the cells.
PatchModes::Direction::Direction(const SplineLine& line, int degree, const PatchModel::Line& model,
                                 std::array<SideRole, 2> roles) {
  const auto [nodal_stiffness, mass] = line_matrices(line, degree, model);
  const int n = line.size(false);
  const double shift = model.eigenvalue_scale();
  const auto is = [&](int end, SideRole role) { return roles[end] == role ? 1 : 0; };
  const auto [interior, eigenvalues] =
      line_eigenpairs(nodal_stiffness, mass, shift, 1 - is(0, SideRole::free),
                      n - 2 + is(0, SideRole::free) + is(1, SideRole::free));
  Matrix functions = interior;
  dirichlet = {interior.transpose() * mass, Matrix::Zero(n, 2), eigenvalues};
  is_interface = Vector::Zero(n);
  for (const int end : {0, 1}) {
    const int k = end * (n - 1);
    if (roles[end] == SideRole::fixed) dirichlet.to_modal.col(k).setZero();
    if (roles[end] != SideRole::interface) continue;
    const Vector function = Vector::Unit(n, k) - interior * Vector(interior.transpose() * mass.col(k));
    const double norm = std::sqrt(function.dot(mass * function));
    functions.col(k) = function / norm;
    dirichlet.to_modal(k, k) = norm;
    is_interface[k] = 1;
  }
  stiffness = functions.transpose() * Matrix(nodal_stiffness * functions);
  const Matrix model_mass = dirichlet.to_modal.transpose() * dirichlet.to_modal;
  const auto [vectors, values] = line_eigenpairs(nodal_stiffness, model_mass, shift, is(0, SideRole::fixed),
                                                 n - is(0, SideRole::fixed) - is(1, SideRole::fixed));
  neumann = {vectors.transpose(), Matrix(n, 2), values};
  for (const int end : {0, 1}) {
    dirichlet.coupling.col(end) = stiffness.col(end * (n - 1L));
    neumann.coupling.col(end) = neumann.to_modal.col(end * (n - 1L));
  }
  basis = AxisTransform(std::move(functions));
}

PatchModes::PatchModes(const Space& space, int patch, const PatchModel& model, const Roles& roles)
    : dimension_(space.mesh().dimension), reaction_(model.reaction) {
  const auto axis_of = [&](int direction) { return direction == dimension_ - 1 ? 2 : direction; };
  for (int d = 0; d < dimension_; ++d) {
    axes_[axis_of(d)] = Direction(space.splines()->line(patch, d), space.degree(), model.lines[d],
                                  {roles[2L * d], roles[2L * d + 1]});
    shift_ = std::min(shift_, policy::neumann_shift * model.lines[d].eigenvalue_scale());
  }
  for (int side = 0; side < 2 * dimension_; ++side) {
    if (roles[side] != SideRole::interface) continue;
    const int axis = axis_of(side / 2);
    const int row_axis = axis == 2 ? 1 : 2;
    const int column_axis = axis == 0 ? 1 : 0;
    Matrix copies = Matrix::Ones(axes_[row_axis].size(), axes_[column_axis].size());
    copies.colwise() += axes_[row_axis].is_interface;
    copies.rowwise() += axes_[column_axis].is_interface.transpose();
    faces_.push_back({axis, side % 2, side % 2 * (axes_[axis].size() - 1), row_axis, column_axis, trace_size_,
                      model.impedance(side), copies.cwiseInverse()});
    trace_size_ += static_cast<int>(copies.size());
  }
}

std::vector<const AxisTransform*> PatchModes::factors() const {
  if (dimension_ == 2) return {&axes_[0].basis, &axes_[2].basis};
  return {&axes_[0].basis, &axes_[1].basis, &axes_[2].basis};
}

Vector PatchModes::impedances() const {
  Vector values(trace_size_);
  for (const Face& face : faces_) values.segment(face.offset, face.shares.size()).setConstant(face.impedance);
  return values;
}

std::vector<int> PatchModes::trace_entries(std::array<int, 3> at) const {
  if (dimension_ == 2) std::swap(at[1], at[2]);
  std::vector<int> entries;
  for (const Face& face : faces_) {
    if (at[face.axis] == face.layer)
      entries.push_back(face.offset + at[face.row_axis] + axes_[face.row_axis].size() * at[face.column_axis]);
  }
  return entries;
}

double PatchModes::end_scale(const Face& face, Kind kind) const {
  return kind == &Direction::dirichlet ? axes_[face.axis].dirichlet.to_modal(face.layer, face.layer) : 1;
}

PatchModes::Faces PatchModes::to_modal(const Vector& trace, Kind kind) const {
  Faces faces;
  for (const Face& face : faces_) {
    const Matrix values =
        end_scale(face, kind) *
        Eigen::Map<const Matrix>(&trace[face.offset], face.shares.rows(), face.shares.cols());
    faces.emplace_back(Matrix((axes_[face.row_axis].*kind).to_modal * values) *
                       (axes_[face.column_axis].*kind).to_modal.transpose());
  }
  return faces;
}

Vector PatchModes::from_modal(const Faces& faces, Kind kind) const {
  Vector trace(trace_size_);
  for (int f = 0; f < count(faces_); ++f) {
    const Face& face = faces_[f];
    const Matrix values = Matrix((axes_[face.row_axis].*kind).to_modal.transpose() * faces[f]) *
                          (axes_[face.column_axis].*kind).to_modal;
    trace.segment(face.offset, values.size()) = end_scale(face, kind) * values.reshaped();
  }
  return trace;
}

PatchModes::Faces PatchModes::zero_faces() const {
  Faces faces;
  for (const Face& face : faces_) faces.emplace_back(Matrix::Zero(face.shares.rows(), face.shares.cols()));
  return faces;
}

void PatchModes::spread(const Faces& faces, Kind kind, int i, int j, Vector& line) const {
  for (int f = 0; f < count(faces_); ++f) {
    const int axis = faces_[f].axis;
    const auto coupling = (axes_[axis].*kind).coupling.col(faces_[f].end);
    if (axis == 2) {
      line += faces[f](j, i) * coupling;
    } else {
      line += coupling[axis == 0 ? i : j] * faces[f].col(axis == 0 ? j : i);
    }
  }
}

void PatchModes::divide(Kind kind, int i, int j, Vector& line) const {
  const double others = (axes_[0].*kind).eigenvalues[i] + (axes_[1].*kind).eigenvalues[j] + reaction_ +
                        (kind == &Direction::neumann ? shift_ : 0);
  line.array() /= (axes_[2].*kind).eigenvalues.array() + others;
}

void PatchModes::collect(const Vector& line, Kind kind, int i, int j, Faces& faces) const {
  for (int f = 0; f < count(faces_); ++f) {
    const int axis = faces_[f].axis;
    const auto coupling = (axes_[axis].*kind).coupling.col(faces_[f].end);
    if (axis == 2) {
      faces[f](j, i) += coupling.dot(line);
    } else {
      faces[f].col(axis == 0 ? j : i) += coupling[axis == 0 ? i : j] * line;
    }
  }
}

PatchModes::Faces PatchModes::through_volume(const Faces& faces, Kind kind) const {
  Faces result = zero_faces();
  Vector line(axes_[2].size());
  for (int j = 0; j < axes_[1].size() && !faces.empty(); ++j) {
    for (int i = 0; i < axes_[0].size(); ++i) {
      line.setZero();
      spread(faces, kind, i, j, line);
      divide(kind, i, j, line);
      collect(line, kind, i, j, result);
    }
  }
  return result;
}

// The energy is a sum over the lines of the grid. A line lies in one face, or on an edge of two, or it passes
// through the interior.
Vector PatchModes::schur_complement(const Vector& trace) const {
  const Faces values = to_modal(trace, &Direction::dirichlet);
  Faces loads = through_volume(values, &Direction::dirichlet);
  for (int f = 0; f < count(faces_); ++f) {
    const Face& face = faces_[f];
    const Direction& rows = axes_[face.row_axis];
    const Direction& columns = axes_[face.column_axis];
    const Matrix along_rows = rows.stiffness * values[f];
    const Matrix along_columns = values[f] * columns.stiffness;
    loads[f] = reaction_ * face.shares.cwiseProduct(values[f]) - loads[f];
    loads[f].array() += along_rows.array().rowwise() / (1 + columns.is_interface.transpose().array());
    loads[f].array() += along_columns.array().colwise() / (1 + rows.is_interface.array());
    for (int other = 0; other < count(faces_); ++other) {
      if (faces_[other].axis != face.axis) continue;
      const double across = axes_[face.axis].stiffness(face.layer, faces_[other].layer);
      loads[f].array() += (face.shares.array() == 1).select(across * values[other].array(), 0);
    }
  }
  return from_modal(loads, &Direction::dirichlet);
}

Vector PatchModes::solve_neumann(const Vector& load) const {
  return from_modal(through_volume(to_modal(load, &Direction::neumann), &Direction::neumann),
                    &Direction::neumann);
}

template <class SomeLines, class Visit>
void PatchModes::for_each_on_faces(SomeLines& lines, const Visit& visit) const {
  for (int f = 0; f < count(faces_); ++f) {
    const Face& face = faces_[f];
    std::array<int, 3> at{};
    at[face.axis] = face.layer;
    for (int column = 0; column < face.shares.cols(); ++column) {
      for (int row = 0; row < face.shares.rows(); ++row) {
        at[face.row_axis] = row;
        at[face.column_axis] = column;
        const GlobalIndex line = at[0] + GlobalIndex{axes_[0].size()} * at[1] - lines.first;
        if (line >= 0 && line < lines.modes.rows()) visit(f, row, column, lines.modes(line, at[2]));
      }
    }
  }
}

Vector PatchModes::condense(const Lines& lines) const {
  Faces loads = zero_faces();
  Vector line;
  for (GlobalIndex k = 0; k < lines.modes.rows(); ++k) {
    const int i = static_cast<int>((lines.first + k) % axes_[0].size());
    const int j = static_cast<int>((lines.first + k) / axes_[0].size());
    line = -lines.modes.row(k).transpose();
    divide(&Direction::dirichlet, i, j, line);
    collect(line, &Direction::dirichlet, i, j, loads);
  }
  for_each_on_faces(lines, [&](int f, int row, int column, double mode) {
    loads[f](row, column) += faces_[f].shares(row, column) * mode;
  });
  return from_modal(loads, &Direction::dirichlet);
}

void PatchModes::extend(const Vector& trace, Lines& lines) const {
  const Faces values = to_modal(trace, &Direction::dirichlet);
  Vector line;
  for (GlobalIndex k = 0; k < lines.modes.rows(); ++k) {
    const int i = static_cast<int>((lines.first + k) % axes_[0].size());
    const int j = static_cast<int>((lines.first + k) / axes_[0].size());
    line = -lines.modes.row(k).transpose();
    spread(values, &Direction::dirichlet, i, j, line);
    divide(&Direction::dirichlet, i, j, line);
    lines.modes.row(k) = -line.transpose();
  }
  for_each_on_faces(lines, [&](int f, int row, int column, double& mode) { mode = values[f](row, column); });
}

}  // namespace lsfem::detail
