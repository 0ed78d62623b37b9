#include "base/launcher_link.hpp"

#include <arpa/inet.h>
#include <fmt/format.h>
#include <netinet/tcp.h>
#include <sys/socket.h>

#include <array>
#include <cstdlib>
#include <filesystem>

#include "base/text.hpp"

namespace lsfem::detail {
namespace {

bool leads_to(int descriptor, std::string_view server) {
  sockaddr_in peer{};
  socklen_t size = sizeof(peer);
  std::array<char, INET_ADDRSTRLEN> address{};
  return getpeername(descriptor, reinterpret_cast<sockaddr*>(&peer), &size) == 0 &&
         peer.sin_family == AF_INET &&
         inet_ntop(AF_INET, &peer.sin_addr, address.data(), address.size()) != nullptr &&
         server.ends_with(fmt::format("tcp4://{}:{}", address.data(), ntohs(peer.sin_port)));
}

}  // namespace

void send_promptly_to_launcher() {
  const char* server = std::getenv("PMIX_SERVER_URI21");  // every version from 2.1 on sets this name
  if (server != nullptr) send_promptly_to(server);
}

void send_promptly_to(std::string_view server) {
  std::error_code fault;
  for (std::filesystem::directory_iterator file("/proc/self/fd", fault), end; !fault && file != end;
       file.increment(fault)) {
    const auto descriptor = static_cast<int>(to_integer(file->path().filename().string()).value_or(-1));
    const int on = 1;
    if (leads_to(descriptor, server)) setsockopt(descriptor, IPPROTO_TCP, TCP_NODELAY, &on, sizeof(on));
  }
}

}  // namespace lsfem::detail
