// The L2 projection, `lsq`: M c = b, with the mass matrix M_ij = (N_i, N_j) and b_i = (N_i, f). It has the
// least L2 error, and is what the local projections are measured against.
#include <algorithm>
#include <numeric>

#include "base/error.hpp"
#include "projection/projector.hpp"
#include "space/assembler.hpp"

namespace lsfem::detail {
namespace {

using Packs = std::vector<Pack>;

class GlobalFit : public Projector {
 public:
  GlobalFit(const Space& space, int block, const SideGroups& groups)
      : space_(space),
        block_(block),
        support_(space, block, groups, Projection::lsq),
        subset_(space, [is_on = dofs_on(space, block, groups)](int unknown) { return is_on[unknown]; }),
        product_([this](Vec x, Vec y) { multiply(x, y); }),
        mass_(make_shell(space.communicator(), count(subset_.owned()), &product_)),
        input_(space.local_size()) {
    for (const Support::Piece& piece : support_.pieces()) {
      const Support::Sample sample = support_.sample(piece);
      Packs& weights = weights_.emplace_back(sample.rule_weights->size());
      for (int q = 0; q < count(weights); ++q) weights[q] = (*sample.rule_weights)[q] * sample.density[q];
      if (!support_.is_flux()) continue;
      // Dividing by a function of the space puts a constant among the tests, which keeps the total flux.
      evaluate_sum(count(weights_) - 1);
      for (int q = 0; q < count(weights); ++q) weights[q] /= points_[q] < 0 ? -points_[q] : points_[q];
    }
    precondition(diagonal(), PCJACOBI);
  }

  LocalVector project(const std::vector<Expression>& data) override {
    support_.set_data(data);
    const Owned<Vec> load = subset_.make_vector();
    const Owned<Vec> fit = subset_.make_vector();
    sum_up(load, [&](int k) {
      const Support::Sample sample = support_.sample(support_.pieces()[k]);
      points_.resize(weights_[k].size());
      for (int q = 0; q < count(points_); ++q) points_[q] = sample.data[q] * sample.weight[q];
      test(k);
    });
    iterations = 0;
    if (!solve(load, fit)) {
      precondition(assembled(), PCLU);
      if (!solve(load, fit))
        throw solve_error(
            "the global fit is too ill-conditioned at this degree and continuity; use interpolate");
    }
    LocalVector result(space_.local_size());
    subset_.place(fit, result);
    space_.update_ghosts(result);
    return result;
  }

 private:
  void precondition(const Owned<Mat>& matrix, PCType type) {
    solver_ = make_internal_solver(mass_, matrix, KSPCG, type);
    check(KSPSetNormType(solver_, KSP_NORM_NATURAL));
    // Close to rounding, since this fit stands for the best approximation.
    constexpr double relative_tolerance = 1e-14;
    // So large that only the count of iterations ends a solve whose residual grows.
    constexpr double divergence_tolerance = 1e30;
    // Far above what a well-conditioned mass matrix needs; beyond it, the matrix is factorised.
    constexpr int most_iterations = 1000;
    check(KSPSetTolerances(solver_, relative_tolerance, 0, divergence_tolerance, most_iterations));
  }

  bool solve(Vec load, Vec fit) {
    PetscInt steps = 0;
    const bool converged = solves(solver_, load, fit);
    check(KSPGetIterationNumber(solver_, &steps));
    iterations += static_cast<int>(steps);
    return converged;
  }

  /// From `cell_` to `points_`, and back with the weights of piece k.
  void evaluate(int k) {
    const Trace& trace = *support_.pieces()[k].trace;
    trace.pick(cell_, own_);
    points_.resize(weights_[k].size());
    trace.values.apply(own_.data(), points_.data());
  }
  /// `evaluate` for the sum of all functions.
  void evaluate_sum(int k) {
    const Support::Piece& piece = support_.pieces()[k];
    cell_.assign(piece.trace->element_size, broadcast(1));
    space_.transform(piece.batch, block_, PatchBasis::Way::to_nodes, cell_.data());
    evaluate(k);
  }
  void test(int k) {
    const Trace& trace = *support_.pieces()[k].trace;
    for (int q = 0; q < count(points_); ++q) points_[q] *= weights_[k][q];
    own_.resize(trace.nodes.size());
    trace.values.apply_transposed(points_.data(), own_.data());
    trace.embed(own_, cell_);
  }

  /// Adds up what `local(k)` leaves in `cell_` for each piece.
  void sum_up(Vec result, const std::function<void(int)>& local) {
    output_.assign(space_.local_size(), 0);
    for (int k = 0; k < count(weights_); ++k) {
      local(k);
      space_.scatter(support_.pieces()[k].batch, block_, cell_.data(), output_);
    }
    space_.add_to_owners(output_);
    subset_.pick(output_, result);
  }

  void multiply(Vec x, Vec y) {
    subset_.place(x, input_);
    space_.update_ghosts(input_);
    sum_up(y, [&](int k) {
      cell_.resize(support_.pieces()[k].trace->element_size);
      space_.gather(support_.pieces()[k].batch, block_, input_, cell_.data());
      evaluate(k);
      test(k);
    });
  }

  /// The row sums, which are the functions' integrals. On simplices these can vanish, so there each cell
  /// gives its measure.
  Owned<Mat> diagonal() {
    const Owned<Vec> entries = subset_.make_vector();
    sum_up(entries, [&](int k) {
      const Support::Piece& piece = support_.pieces()[k];
      evaluate_sum(k);
      test(k);
      if (piece.trace->is_tensor) return;
      std::ranges::fill(own_, std::accumulate(own_.begin(), own_.end(), Pack{}));
      piece.trace->embed(own_, cell_);
    });
    check(VecAbs(entries));  // a flux may have the other sign
    const int rows = count(subset_.owned());
    Owned<Mat> matrix;
    check(MatCreateAIJ(space_.communicator().handle(), rows, rows, PETSC_DETERMINE, PETSC_DETERMINE, 1,
                       nullptr, 0, nullptr, matrix.out()));
    check(MatSetOptionsPrefix(matrix, internal_prefix));
    check(MatDiagonalSet(matrix, entries, INSERT_VALUES));
    return matrix;
  }

  Owned<Mat> assembled() {
    Owned<Mat> matrix = make_matrix(subset_, internal_prefix);
    for (int k = 0; k < count(weights_); ++k) {
      const auto& [batch, group, trace] = support_.pieces()[k];
      const int size = trace->element_size;
      std::vector<Matrix> blocks(batch.size, Matrix::Zero(size, size));
      for (const int column : trace->nodes) {
        cell_.assign(size, Pack{});
        cell_[column] = broadcast(1);
        space_.transform(batch, block_, PatchBasis::Way::to_nodes, cell_.data());
        evaluate(k);
        test(k);
        space_.transform(batch, block_, PatchBasis::Way::transposed, cell_.data());
        for (int n = 0; n < size * batch.size; ++n)
          blocks[n / size](n % size, column) = cell_[n % size][n / size];
      }
      for (int lane = 0; lane < batch.size; ++lane) {
        add_block(matrix, subset_,
                  space_.cell_dofs(batch.cells[lane]).subspan(space_.cell_offset(batch.kind(), block_), size),
                  blocks[lane]);
      }
    }
    finish_assembly(matrix);
    return matrix;
  }

  const Space& space_;
  int block_;
  Support support_;
  DofSubset subset_;
  std::vector<Packs> weights_;  // of the inner product, at each piece's points
  LinearMap product_;
  Owned<Mat> mass_;
  Owned<KSP> solver_;
  LocalVector input_, output_;
  Packs cell_, own_, points_;
};

}  // namespace

std::unique_ptr<Projector> make_global_fit(const Space& space, int block, const SideGroups& groups) {
  return std::make_unique<GlobalFit>(space, block, groups);
}

}  // namespace lsfem::detail
