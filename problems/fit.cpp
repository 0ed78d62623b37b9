// No PDE: approximates a function in a space. The example compares local and global least squares.
#include "api/fit.hpp"

int main(int argc, char** argv) {
  const lsfem::Program program = {
      .name = "lsfem-fit",
      .description = "u = f approximately, by a projection",
      .example =
          "-function 'cos(6*pi*x)' -cells 64 -basis spline -degree 3 -projection lsq,llsq,llsq_weighted"};
  return lsfem::detail::run_fit(argc, argv, program);
}
