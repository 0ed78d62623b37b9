#include "base/launcher_link.hpp"

#include <arpa/inet.h>
#include <netinet/tcp.h>
#include <unistd.h>

#include "support/helpers.hpp"

namespace lsfem::detail::testing {
namespace {

/// A server of the test's own on the loopback address, and a connection to it.
struct Link {
  Link() {
    address.sin_family = AF_INET;
    address.sin_addr.s_addr = htonl(INADDR_LOOPBACK);
    auto* const generic = reinterpret_cast<sockaddr*>(&address);
    socklen_t size = sizeof(address);
    REQUIRE((bind(server, generic, size) == 0 && listen(server, 1) == 0 &&
             getsockname(server, generic, &size) == 0 && connect(client, generic, size) == 0));
  }
  ~Link() {
    close(client);
    close(server);
  }

  [[nodiscard]] bool is_prompt() const {
    int value = 0;
    socklen_t size = sizeof(value);
    return getsockopt(client, IPPROTO_TCP, TCP_NODELAY, &value, &size) == 0 && value != 0;
  }

  int server = socket(AF_INET, SOCK_STREAM, 0);
  int client = socket(AF_INET, SOCK_STREAM, 0);
  sockaddr_in address{};
};

}  // namespace

TEST_CASE("Only the connection to the launcher is made to send promptly", "[serial]") {
  const Link launcher;
  const Link other;
  send_promptly_to(fmt::format("7.0;tcp4://127.0.0.1:{}", ntohs(launcher.address.sin_port)));
  CHECK(launcher.is_prompt());
  CHECK(!other.is_prompt());
}

}  // namespace lsfem::detail::testing
