#include "poisson.hpp"

int main(int argc, char** argv) {
  return lsfem::run(argc, argv, problems::poisson::program(), problems::poisson::pose);
}
