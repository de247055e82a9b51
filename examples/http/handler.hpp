#pragma once

#include <chrono>
#include <cstddef>

#include <weft/net/tcp_server.hpp>

namespace http {

struct Limits {
    std::size_t max_header_bytes = 8192;
    /// From one answer to the end of the next request, so that sending a byte at a time does not help.
    std::chrono::duration<double> idle_timeout = std::chrono::seconds(60);
};

/// Answers one connection's requests until it ends.
void serve(weft::net::Connection& connection, const Limits& limits);

}  // namespace http
