// A program that has started MPI ("mpi") or PETSc ("petsc", "run") itself.
#include <dlfcn.h>
#include <petscsys.h>

#include <csignal>
#include <cstdio>
#include <lsfem/lsfem.hpp>

namespace {

lsfem::Scalar pose_torsion(lsfem::System& system, double source) {
  auto u = system.scalar("u");
  const auto w = system.vector("flux", lsfem::Space::hdiv);
  system.equation(w + grad(u));
  system.equation(div(w) - source);
  system.fix(u, 0);
  return u;
}

void solve_on(MPI_Comm communicator, int source) {
  MPI_Comm_dup(communicator, &communicator);
  const lsfem::Session session(communicator);
  MPI_Comm_free(&communicator);
  lsfem::System system(lsfem::Mesh::box(session));
  const auto u = pose_torsion(system, source);
  const lsfem::Solution solution = system.solve({.degree = 8});
  solution.write("source" + std::to_string(source) + ".h5");
  const double centre = solution.evaluate(u, {0.5, 0.5});
  if (session.rank() == 0) std::printf("%d: %.7f\n", source, centre / source);
}

void own_handler(int /*signal*/) {}

int blas_threads() {
  void* function = dlsym(RTLD_DEFAULT, "openblas_get_num_threads");
  return function == nullptr ? 0 : reinterpret_cast<int (*)()>(function)();
}

bool is_left_as_found(MPI_Comm communicator, int source) {
  const auto signals = {SIGTERM, SIGHUP, SIGPIPE};
  for (const int signal : signals) std::signal(signal, own_handler);
  if (void* function = dlsym(RTLD_DEFAULT, "openblas_set_num_threads"))
    reinterpret_cast<void (*)(int)>(function)(2);
  const int threads = blas_threads();
  solve_on(communicator, source);
  bool is_same = blas_threads() == threads;
  for (const int signal : signals) is_same &= std::signal(signal, SIG_DFL) == own_handler;
  return is_same;
}

}  // namespace

int main(int argc, char** argv) {  // NOLINT(bugprone-exception-escape): the test then fails
  const std::string mode = argv[1];
  MPI_Init(&argc, &argv);
  if (mode != "mpi") PetscCall(PetscInitialize(&argc, &argv, nullptr, nullptr));
  int rank = 0;
  MPI_Comm half = MPI_COMM_NULL;
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  MPI_Comm_split(MPI_COMM_WORLD, rank % 2, rank, &half);
  int status = 0;
  if (mode == "run") {
    status = lsfem::run(argc - 1, argv + 1, [](lsfem::System& system) { pose_torsion(system, 1); });
  } else {
    status = is_left_as_found(half, 1 + rank % 2) ? 0 : 1;
    if (rank % 2 == 0) solve_on(half, 3);
  }
  // These outlast MPI, and the first session on the half must not shrink the second.
  const lsfem::Session on_half(half);
  const lsfem::Session on_all;
  lsfem::System system(lsfem::Mesh::box(on_all));
  pose_torsion(system, 1);
  const lsfem::Solution kept = system.solve({.verify = false});
  if (on_all.rank() != rank) status = 1;
  if (mode != "mpi") PetscCall(PetscFinalize());
  MPI_Comm_free(&half);
  return MPI_Finalize() + status;
}
