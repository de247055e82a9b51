#pragma once

#include <csignal>
#include <cstdint>
#include <string>
#include <utility>
#include <vector>

#include "support/process.hpp"
#include "support/sockets.hpp"
#include "support/support.hpp"

namespace test {

/// An example server, once it has said where it listens.
class RunningServer {
public:
    explicit RunningServer(std::vector<std::string> command) : process_(std::move(command)) {
        const std::string prefix = "listening on 127.0.0.1:";
        const std::string line = process_.read_line();
        REQUIRE_MESSAGE(line.starts_with(prefix), line);
        port_ = static_cast<std::uint16_t>(std::stoul(line.substr(prefix.size())));
    }

    Process& process() { return process_; }
    std::uint16_t port() const { return port_; }
    weft::net::TcpStream connect() const { return test::connect(port_); }

    /// Checks that it exits with 0, and returns the rest of its output.
    std::string stop(int signal = SIGTERM) {
        process_.send(signal);
        const Outcome outcome = process_.finish();
        CHECK_MESSAGE(outcome.exit_code == 0, outcome.output);
        return outcome.output;
    }

private:
    Process process_;
    std::uint16_t port_ = 0;
};

}  // namespace test
