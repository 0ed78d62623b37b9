// For scripts/benchmark: solves Poisson's equation on a mesh file for two sources in turn, and prints the
// seconds and the iterations of each. The times hold the checks and all results, but not the reading of the
// mesh.
//
//     lsfem-second-solve MESH DEGREE ls|galerkin direct|iterative
#include "lsfem/lsfem.hpp"
#include "support/sweep.hpp"

int main(int argc, char** argv) {
  using lsfem::detail::Method;
  using lsfem::detail::SolverChoice;
  if (argc != 5) return 2;
  const std::vector<std::string> words(argv + 1, argv + argc);
  const lsfem::Session session;
  const lsfem::Mesh mesh = lsfem::Mesh::read(session, words[0]);
  lsfem::detail::testing::Sweep sweep{
      {{.basis = {std::stoi(words[1])},
        .solver = words[3] == "direct" ? SolverChoice::direct : SolverChoice::iterative},
       {words[2] == "ls" ? Method::ls : Method::galerkin}}};
  for (const char* source : {"1+x*y", "exp(x)*sin(3*y)"}) {
    const lsfem::detail::Stopwatch stopwatch;
    lsfem::System system(mesh);
    system.convection_diffusion(system.scalar("u"), {.source = system.expression(source)});
    const int iterations = sweep.solve(system).run.linear_iterations;
    if (session.rank() == 0) fmt::print("{} {}\n", stopwatch.seconds(), iterations);
  }
}
