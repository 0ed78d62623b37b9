// The bridge between C++ and PETSc: owners of handles, error codes as exceptions, shell matrices for
// matrix-free operators, star forests (PetscSF) for the halo exchange of ghost dofs, and -log_view stages.
#pragma once

#include <petscmat.h>
#include <petscsf.h>

#include <exception>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include "base/error.hpp"
#include "base/non_copyable.hpp"
#include "base/parallel.hpp"

namespace lsfem::detail {

static_assert(std::is_same_v<PetscScalar, double>,
              "lsfem needs a PETSc with real numbers in double precision");

/// For PETSc's own factorisations.
#if defined(PETSC_HAVE_SUITESPARSE)
inline constexpr MatOrderingType best_ordering = MATORDERINGAMD;
#else
inline constexpr MatOrderingType best_ordering = MATORDERINGND;
#endif

/// Turns a PETSc error code into an exception: the one that a callback stored, if there is one.
void check(PetscErrorCode code);

/// Prints the message, and ends all ranks at once.
[[noreturn]] void abort_job(ExitStatus status, const char* message);

void store_exception(std::exception_ptr exception);

/// Runs the body of a PETSc callback. An exception is stored, and `check` throws it again.
template <class Action>
PetscErrorCode guarded(const Action& action) noexcept {
  try {
    action();
    return static_cast<PetscErrorCode>(0);
  } catch (...) {
    store_exception(std::current_exception());
    return PETSC_ERR_USER;
  }
}

bool mpi_has_ended();
/// Whether PETSc and MPI have both started, and neither has ended.
bool petsc_is_running();

/// Owns one reference to a PETSc object, and converts to the raw handle. It may outlast PETSc.
template <class Handle>
class Owned {
 public:
  Owned() = default;
  Owned(Owned&& other) noexcept : handle_(std::exchange(other.handle_, nullptr)) {}
  Owned& operator=(Owned&& other) noexcept {
    std::swap(handle_, other.handle_);
    return *this;
  }
  ~Owned() { reset(); }

  operator Handle() const { return handle_; }
  [[nodiscard]] PetscObject object() const { return reinterpret_cast<PetscObject>(handle_); }
  /// The place for a PETSc constructor to write to.
  Handle* out() {
    reset();
    return &handle_;
  }

 private:
  void reset() noexcept {
    if (handle_ != nullptr && petsc_is_running())
      static_cast<void>(PetscObjectDestroy(reinterpret_cast<PetscObject*>(&handle_)));
    handle_ = nullptr;
  }

  Handle handle_ = nullptr;
};

bool has_type(PetscObject object, const char* type);

/// A zero vector with `size` entries on this rank. Collective.
Owned<Vec> make_vector(const Communicator& communicator, int size);

/// y = action(x).
using LinearMap = std::function<void(Vec, Vec)>;

/// A square matrix with `size` rows on this rank, whose product is `action`. `action` must outlive it.
/// Collective.
Owned<Mat> make_shell(const Communicator& communicator, int size, LinearMap* action);

/// Links leaves to roots. This rank has `roots` roots, numbered on from the lower ranks'. Leaf k, at
/// `positions[k]` of its array or else at k, belongs to root `targets[k]`. Collective, as are the next two.
Owned<PetscSF> make_star_forest(const Communicator& communicator, int roots,
                                const std::vector<PetscInt>& targets, std::vector<PetscInt> positions = {});
void roots_to_leaves(PetscSF forest, const double* roots, double* leaves, MPI_Op operation = MPI_REPLACE);
void leaves_to_roots(PetscSF forest, const double* leaves, double* roots, MPI_Op operation = MPI_REPLACE);

/// Frees the context of `KSPConvergedDefault`.
void destroy_default_test(void* context);

/// This rank's entries of a Vec, for as long as the view lives. `Scalar` is `double` or `const double`.
template <class Scalar>
class Entries : public std::span<Scalar>, NonCopyable {
 public:
  explicit Entries(Vec vector) : std::span<Scalar>(acquire(vector)), vector_(vector) {}
  ~Entries() {
    Scalar* data = this->data();
    if constexpr (std::is_const_v<Scalar>) {
      static_cast<void>(VecRestoreArrayRead(vector_, &data));
    } else {
      static_cast<void>(VecRestoreArray(vector_, &data));
    }
  }

 private:
  static std::span<Scalar> acquire(Vec vector) {
    Scalar* data = nullptr;
    PetscInt size = 0;
    check(VecGetLocalSize(vector, &size));
    if constexpr (std::is_const_v<Scalar>) {
      check(VecGetArrayRead(vector, &data));
    } else {
      check(VecGetArray(vector, &data));
    }
    return {data, static_cast<std::size_t>(size)};
  }

  Vec vector_;
};

/// While it lives, PETSc reports errors to `check` and prints no trace. `faults` has the ranks that work
/// together.
class FaultScope : NonCopyable {
 public:
  explicit FaultScope(MPI_Comm faults);
  ~FaultScope();

 private:
  MPI_Comm outer_;
};

/// A stage of -log_view, for as long as the object lives.
class LogStage : NonCopyable {
 public:
  explicit LogStage(const std::string& name);
  ~LogStage();
};

/// The same for an event.
class LogEvent : NonCopyable {
 public:
  explicit LogEvent(const std::string& name);
  ~LogEvent();

 private:
  PetscLogEvent event_ = 0;
};

}  // namespace lsfem::detail
