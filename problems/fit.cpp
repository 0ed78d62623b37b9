// No PDE: approximates a function in a space. The example compares local and global least squares.
#include "app/driver.hpp"

int main(int argc, char** argv) {
  return lsfem::run_driver({.name = "lsfem-fit",
                            .equation = "u = f approximately, by a projection",
                            .kind = lsfem::Driver::Kind::fit,
                            .example = {"-function", "cos(6*pi*x)", "-cells", "64", "-basis", "spline",
                                        "-degree", "3", "-projection", "lsq,llsq,llsq_weighted"}},
                           argc, argv);
}
