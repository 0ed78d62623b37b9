// For scripts/benchmark: solves Poisson's equation on a mesh file for two sources in turn, and prints the
// seconds and the iterations of each. The times hold the checks and all results, but not the reading of the
// mesh.
//
//     lsfem-second-solve MESH DEGREE ls|galerkin direct|iterative
#include <cstdio>
#include <lsfem/lsfem.hpp>

int main(int argc, char** argv) {
  using Options = lsfem::SolveOptions;
  if (argc != 5) return 2;
  const std::vector<std::string> words(argv + 1, argv + argc);
  const lsfem::Session session;
  const lsfem::Mesh mesh = lsfem::Mesh::read(session, words[0]);
  Options options = {.degree = std::stoi(words[1]),
                     .method = words[2] == "ls" ? Options::Method::ls : Options::Method::galerkin,
                     .solver = words[3] == "direct" ? Options::Solver::direct : Options::Solver::iterative};
  for (const char* source : {"1+x*y", "exp(x)*sin(3*y)"}) {
    const double start = MPI_Wtime();
    lsfem::System system(mesh);
    system.convection_diffusion(system.scalar("u"), {.source = system.expression(source)});
    options.reuse = system.solve(options);
    if (session.rank() == 0) std::printf("%g %d\n", MPI_Wtime() - start, options.reuse->linear_iterations());
  }
}
