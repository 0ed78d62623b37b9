#include "elasticity.hpp"

int main(int argc, char** argv) {
  return lsfem::run(argc, argv, problems::elasticity::program(), problems::elasticity::pose);
}
