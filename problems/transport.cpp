#include "transport.hpp"

int main(int argc, char** argv) {
  return lsfem::run(argc, argv, problems::transport::program(), problems::transport::pose);
}
