#include "base/petsc.hpp"

#include <petscksp.h>

#include <cmath>
#include <cstdio>
#include <cstdlib>
#include <string_view>
#include <thread>

#include "base/error.hpp"

namespace lsfem::detail {
namespace {

struct PendingFault {
  std::exception_ptr exception;
  std::string function;
  std::string message;
  bool is_of_options = false;  // it arose while an object read its options
};

PendingFault pending;
MPI_Comm fault_communicator = MPI_COMM_NULL;

PetscErrorCode record_error(MPI_Comm /*unused*/, int /*line*/, const char* function, const char* /*file*/,
                            PetscErrorCode code, PetscErrorType type, const char* message, void* /*unused*/) {
  const std::string_view caller = function != nullptr ? function : "";
  if (type == PETSC_ERROR_INITIAL) {
    pending.function = caller;
    pending.message = message != nullptr ? message : "";
    pending.is_of_options = false;
  }
  if (caller.ends_with("SetFromOptions") && code != PETSC_ERR_FILE_OPEN && code != PETSC_ERR_MEM)
    pending.is_of_options = true;
  return code;
}

bool all_ranks_arrive() {
  if (fault_communicator == MPI_COMM_NULL) return true;
  // Long against the lag between ranks that all meet the same fault.
  constexpr double patience = 2;  // seconds
  MPI_Request request = MPI_REQUEST_NULL;
  MPI_Ibarrier(fault_communicator, &request);
  int arrived = 0;
  for (const double start = MPI_Wtime(); arrived == 0 && MPI_Wtime() < start + patience;)
    MPI_Test(&request, &arrived, MPI_STATUS_IGNORE);
  return arrived != 0;
}

}  // namespace

void abort_job(ExitStatus status, const char* message) {
  const Communicator job(fault_communicator == MPI_COMM_NULL ? MPI_COMM_SELF : fault_communicator);
  const int ranks = fault_communicator == MPI_COMM_NULL ? 1 : job.size();
  // In seconds for each doubling of the rank: long against the time that MPI_Abort takes to act.
  constexpr double stagger = 2;
  // If several ranks have the fault, the first to wake ends the others before they repeat it.
  if (ranks > 1)
    std::this_thread::sleep_for(std::chrono::duration<double>(stagger * std::log2(job.rank() + 1)));
  std::fflush(stdout);
  std::fprintf(stderr, "error: %s\n", message);
  if (ranks > 1) MPI_Abort(MPI_COMM_WORLD, static_cast<int>(status));
  std::_Exit(static_cast<int>(status));
}

bool mpi_has_ended() {
  int has_ended = 0;
  MPI_Finalized(&has_ended);
  return has_ended != 0;
}

bool petsc_is_running() { return PetscInitializeCalled == PETSC_TRUE && !mpi_has_ended(); }

void store_exception(std::exception_ptr exception) { pending.exception = std::move(exception); }

void check(PetscErrorCode code) {
  if (code == 0) return;
  const PendingFault fault = std::exchange(pending, {});
  if (fault.exception) std::rethrow_exception(fault.exception);
  const bool is_bad_input = fault.is_of_options || code == PETSC_ERR_ARG_UNKNOWN_TYPE ||
                            code == PETSC_ERR_SUP || fault.function.starts_with("PetscOptions") ||
                            (code == PETSC_ERR_ARG_OUTOFRANGE && fault.function.ends_with("SetTolerances"));
  const Error error = is_bad_input ? input_error("PETSc cannot follow the solver options: {}", fault.message)
                                   : system_error("PETSc failed in {}: {}", fault.function, fault.message);
  if (!all_ranks_arrive()) abort_job(error.status(), error.what());  // as from a solver on some ranks
  throw Error(error);
}

bool has_type(PetscObject object, const char* type) {
  PetscBool same = PETSC_FALSE;
  check(PetscObjectTypeCompare(object, type, &same));
  return same == PETSC_TRUE;
}

Owned<Vec> make_vector(const Communicator& communicator, int size) {
  Owned<Vec> vector;
  check(VecCreate(communicator.handle(), vector.out()));
  check(VecSetSizes(vector, size, PETSC_DETERMINE));
  check(VecSetType(vector, VECSTANDARD));
  return vector;
}

Owned<Mat> make_shell(const Communicator& communicator, int size, LinearMap* action) {
  Owned<Mat> matrix;
  check(MatCreateShell(communicator.handle(), size, size, PETSC_DETERMINE, PETSC_DETERMINE, action,
                       matrix.out()));
  PetscErrorCode (*const multiply)(Mat, Vec, Vec) = [](Mat shell, Vec x, Vec y) {
    return guarded([&] {
      LinearMap* stored = nullptr;
      check(MatShellGetContext(shell, &stored));
      (*stored)(x, y);
    });
  };
  check(MatShellSetOperation(matrix, MATOP_MULT, reinterpret_cast<void (*)()>(multiply)));
  return matrix;
}

Owned<PetscSF> make_star_forest(const Communicator& communicator, int roots,
                                const std::vector<PetscInt>& targets, std::vector<PetscInt> positions) {
  Owned<PetscSF> forest;
  check(PetscSFCreate(communicator.handle(), forest.out()));
  PetscLayout layout = nullptr;
  check(PetscLayoutCreateFromSizes(communicator.handle(), roots, PETSC_DECIDE, 1, &layout));
  check(PetscSFSetGraphLayout(forest, layout, count(targets), positions.empty() ? nullptr : positions.data(),
                              PETSC_COPY_VALUES, targets.data()));
  check(PetscLayoutDestroy(&layout));
  check(PetscSFSetUp(forest));
  return forest;
}

void roots_to_leaves(PetscSF forest, const double* roots, double* leaves, MPI_Op operation) {
  check(PetscSFBcastBegin(forest, MPI_DOUBLE, roots, leaves, operation));
  check(PetscSFBcastEnd(forest, MPI_DOUBLE, roots, leaves, operation));
}

void leaves_to_roots(PetscSF forest, const double* leaves, double* roots, MPI_Op operation) {
  check(PetscSFReduceBegin(forest, MPI_DOUBLE, leaves, roots, operation));
  check(PetscSFReduceEnd(forest, MPI_DOUBLE, leaves, roots, operation));
}

void destroy_default_test(void* context) {
#if PETSC_VERSION_GE(3, 24, 0)  // which takes the address, also where its type does not say so
  static_cast<void>(KSPConvergedDefaultDestroy(&context));
#else
  static_cast<void>(KSPConvergedDefaultDestroy(context));
#endif
}

FaultScope::FaultScope(MPI_Comm faults) : outer_(std::exchange(fault_communicator, faults)) {
  check(PetscPushErrorHandler(record_error, nullptr));
}

FaultScope::~FaultScope() {
  static_cast<void>(PetscPopErrorHandler());
  fault_communicator = outer_;
}

LogStage::LogStage(const std::string& name) {
  PetscLogStage stage = -1;
  check(PetscLogStageGetId(name.c_str(), &stage));
  if (stage < 0) check(PetscLogStageRegister(name.c_str(), &stage));
  check(PetscLogStagePush(stage));
}

LogStage::~LogStage() { static_cast<void>(PetscLogStagePop()); }

LogEvent::LogEvent(const std::string& name) {
  check(PetscLogEventRegister(name.c_str(), MAT_CLASSID, &event_));  // or finds it
  check(PetscLogEventBegin(event_, nullptr, nullptr, nullptr, nullptr));
}

LogEvent::~LogEvent() { static_cast<void>(PetscLogEventEnd(event_, nullptr, nullptr, nullptr, nullptr)); }

}  // namespace lsfem::detail
