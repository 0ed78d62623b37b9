#include "dcr.hpp"

int main(int argc, char** argv) {
  return lsfem::run(argc, argv, problems::dcr::program(), problems::dcr::pose);
}
