#include "base/session.hpp"

#include <dlfcn.h>
#include <petscsys.h>

#include <algorithm>
#include <csignal>
#include <cstdarg>
#include <sstream>

#include "base/error.hpp"
#include "base/petsc.hpp"

// Present under the leak sanitizer.
// NOLINTBEGIN(readability-identifier-naming)
extern "C" __attribute__((weak, visibility("default"))) void __lsan_do_leak_check();
extern "C" __attribute__((weak, visibility("default"))) void __lsan_disable();
extern "C" __attribute__((weak, visibility("default"))) void __lsan_enable();
// NOLINTEND(readability-identifier-naming)

namespace lsfem::detail {
namespace {

/// A program that links to another PETSc than lsfem's gets that one's functions in lsfem too.
void refuse_other_indices() {
  std::size_t bytes = 0;
  if (PetscDataTypeGetSize(PETSC_INT, &bytes) != 0 || bytes == sizeof(PetscInt)) return;
  throw system_error(
      "lsfem is built for a PETSc with indices of {} bits, but the program has loaded one with {}; link both "
      "to the same",
      8 * sizeof(PetscInt), 8 * bytes);
}

/// PETSc takes no error handler before it has started, or while it ends. This keeps the cause from its trace
/// instead.
class TraceCatcher : NonCopyable {
 public:
  TraceCatcher() : earlier_(std::exchange(PetscErrorPrintf, keep)) { trace.clear(); }
  ~TraceCatcher() {
    if (PetscErrorPrintf == keep) PetscErrorPrintf = earlier_;
  }

  static std::string cause() {
    std::string found;
    std::istringstream lines(trace);
    for (std::string line;
         std::getline(lines, line) && !line.starts_with("See ") && !line.starts_with("WARNING");)
      found = line;
    return found;
  }

 private:
  static PetscErrorCode keep(const char* format, ...) {
    std::array<char, 1024> line{};
    va_list values;
    va_start(values, format);
    std::vsnprintf(line.data(), line.size(), format, values);
    va_end(values);
    trace += line.data();
    return static_cast<PetscErrorCode>(0);
  }

  static inline std::string trace;
  PetscErrorCode (*earlier_)(const char*, ...);
};

}  // namespace

/// Puts back what a run changes in its host: the BLAS threads, of which each rank is to have one, and the
/// signal handlers, which PETSc replaces at its start and resets to the defaults at its end.
class HostSettings : NonCopyable {
 public:
  HostSettings() {
    for (int signal = 1; signal < NSIG; ++signal) sigaction(signal, nullptr, &actions_[signal]);
    if (void* function = dlsym(RTLD_DEFAULT, "openblas_get_num_threads"))
      threads_ = reinterpret_cast<int (*)()>(function)();
    set_threads(1);
  }
  ~HostSettings() {
    set_threads(threads_);
    for (const int signal :
         {SIGBUS, SIGFPE, SIGHUP, SIGILL, SIGPIPE, SIGQUIT, SIGSEGV, SIGSYS, SIGTERM, SIGTRAP, SIGURG}) {
      struct sigaction now {};
      sigaction(signal, nullptr, &now);
      if (now.sa_handler == SIG_DFL) sigaction(signal, &actions_[signal], nullptr);
    }
  }

 private:
  static void set_threads(int threads) {
    if (void* function = dlsym(RTLD_DEFAULT, "openblas_set_num_threads"))
      reinterpret_cast<void (*)(int)>(function)(threads);
  }

  std::array<struct sigaction, NSIG> actions_{};
  int threads_ = 1;
};

class Session::Petsc : NonCopyable {
 public:
  Petsc(std::vector<std::string> arguments, MPI_Comm communicator) : arguments_(std::move(arguments)) {
    if (communicator != MPI_COMM_NULL) {  // so that other ranks need not call
      MPI_Comm_dup(communicator, &world_);
      PETSC_COMM_WORLD = world_;
    }
    // Threads may take turns.
    PETSC_MPI_THREAD_REQUIRED = std::max<int>(PETSC_MPI_THREAD_REQUIRED, MPI_THREAD_SERIALIZED);
    if (arguments_.empty()) arguments_ = {"lsfem"};
    for (std::string& argument : arguments_) pointers_.push_back(argument.data());
    pointers_.push_back(nullptr);
    int size = count(arguments_);
    char** values = pointers_.data();
    const TraceCatcher catcher;
    if (__lsan_disable != nullptr) __lsan_disable();  // MPI tries plug-ins that leak, and unloads them
    const PetscErrorCode code = PetscInitialize(&size, &values, nullptr, nullptr);
    if (__lsan_enable != nullptr) __lsan_enable();
    if (code != 0) throw input_error("PETSc cannot start: {}", TraceCatcher::cause());
  }
  ~Petsc() { end(); }

  /// What `PETSC_COMM_WORLD` was before this took it; null stands for `MPI_COMM_WORLD`.
  [[nodiscard]] MPI_Comm earlier_world() const { return earlier_world_; }

  void end() {
    if (!petsc_is_running()) return;
    // Once MPI has unloaded its plug-ins, their leaks cannot be told from ours.
    if (__lsan_do_leak_check != nullptr) __lsan_do_leak_check();
    const TraceCatcher catcher;
    if (PetscFinalize() != 0)
      abort_job(ExitStatus::other, ("PETSc cannot end: " + TraceCatcher::cause()).c_str());
    PETSC_COMM_WORLD = earlier_world_;
    if (world_ != MPI_COMM_NULL) MPI_Comm_free(&world_);
  }

 private:
  HostSettings host_;
  std::vector<std::string> arguments_;  // PETSc keeps pointers into these
  std::vector<char*> pointers_;
  MPI_Comm world_ = MPI_COMM_NULL;
  MPI_Comm earlier_world_ = PETSC_COMM_WORLD;
};

void Session::end_petsc() {
  if (const auto petsc = our_petsc_.lock()) petsc->end();
}

Session::Session(std::vector<std::string> arguments, MPI_Comm communicator) : petsc_(our_petsc_.lock()) {
  if (mpi_has_ended())
    throw system_error(
        "MPI has ended, and cannot start again; keep one lsfem::Session for the whole program");
  refuse_other_indices();
  MPI_Comm world = petsc_ ? petsc_->earlier_world() : PETSC_COMM_WORLD;
  if (world == MPI_COMM_NULL) world = MPI_COMM_WORLD;
  MPI_Comm ranks = communicator == MPI_COMM_NULL ? world : communicator;
  int has_mpi = 0;
  MPI_Initialized(&has_mpi);
  // PETSc's start is collective. If an earlier session has started it on some of the ranks, the others start
  // it each on its own.
  const bool runs_on_some = has_mpi != 0 && Communicator(ranks).any(petsc_is_running());
  if (!petsc_is_running()) {
    MPI_Comm starters = runs_on_some ? MPI_COMM_SELF : has_mpi != 0 ? communicator : MPI_COMM_NULL;
    our_petsc_ = petsc_ = std::make_shared<Petsc>(std::move(arguments), starters);
  }
  MPI_Comm_dup(ranks, &work_);
  MPI_Comm_dup(work_, &faults_);
  rank_ = Communicator(work_).rank();
}

Session::~Session() {
  if (!petsc_is_running()) return;
  MPI_Comm_free(&work_);
  MPI_Comm_free(&faults_);
}

}  // namespace lsfem::detail
