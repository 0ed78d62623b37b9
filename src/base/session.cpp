#include "base/session.hpp"

#include <dlfcn.h>
#include <petscsys.h>

#include "base/error.hpp"

namespace lsfem::detail {

class Session::Petsc {
 public:
  Petsc(std::vector<std::string> arguments, MPI_Comm communicator) : arguments_(std::move(arguments)) {
    if (void* function = dlsym(RTLD_DEFAULT, "openblas_set_num_threads"))
      reinterpret_cast<void (*)(int)>(function)(1);
    int has_mpi = 0;
    MPI_Initialized(&has_mpi);
    if (has_mpi != 0 && communicator != MPI_COMM_NULL)
      PETSC_COMM_WORLD = communicator;  // other ranks need not call
    if (arguments_.empty()) arguments_ = {"lsfem"};
    for (std::string& argument : arguments_) pointers_.push_back(argument.data());
    pointers_.push_back(nullptr);
    int size = count(arguments_);
    char** values = pointers_.data();
    if (PetscInitialize(&size, &values, nullptr, nullptr) != 0)
      throw input_error("PETSc cannot start with these options");
  }
  Petsc(const Petsc&) = delete;
  Petsc& operator=(const Petsc&) = delete;
  ~Petsc() {
    static_cast<void>(PetscFinalize());
    PETSC_COMM_WORLD = earlier_world_;
  }

 private:
  std::vector<std::string> arguments_;  // PETSc keeps pointers into these
  std::vector<char*> pointers_;
  MPI_Comm earlier_world_ = PETSC_COMM_WORLD;
};

bool Session::petsc_is_running() { return PetscInitializeCalled == PETSC_TRUE; }

Session::Session(std::vector<std::string> arguments, MPI_Comm communicator) {
  static std::weak_ptr<Petsc> ours;
  int has_ended = 0;
  MPI_Finalized(&has_ended);
  if (has_ended != 0)
    throw system_error(
        "MPI has ended, and cannot start again; keep one lsfem::Session for the whole program");
  petsc_ = ours.lock();
  if (!petsc_is_running()) ours = petsc_ = std::make_shared<Petsc>(std::move(arguments), communicator);
  MPI_Comm_dup(communicator == MPI_COMM_NULL ? PETSC_COMM_WORLD : communicator, &work_);
  MPI_Comm_dup(work_, &faults_);
}

Session::~Session() {
  int has_ended = 0;
  MPI_Finalized(&has_ended);
  if (has_ended != 0) return;
  MPI_Comm_free(&work_);
  MPI_Comm_free(&faults_);
}

}  // namespace lsfem::detail
