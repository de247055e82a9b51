// Passes each connection on to one target, with a limit on connecting and on silence.

#include <array>
#include <atomic>
#include <chrono>
#include <csignal>
#include <cstdint>
#include <iostream>
#include <span>
#include <string>

#include <weft/weft.hpp>

#include "arguments.hpp"

namespace {

using weft::net::TcpStream;
using Seconds = std::chrono::duration<double>;

struct Settings {
    std::uint16_t port;
    std::string target_host;
    std::uint16_t target_port;
    Seconds connect_timeout;
    Seconds idle_timeout;
};

Settings parse_settings(std::span<char*> arguments) {
    if (arguments.size() < 4 || arguments.size() > 6 || *arguments[2] == '\0') {
        throw std::invalid_argument(
            "usage: tcp_proxy PORT TARGET_HOST TARGET_PORT [CONNECT_SECONDS [IDLE_SECONDS]]\n"
            "It listens on 127.0.0.1; port 0 picks a free one. The timeouts are 10 and 60 unless given.");
    }
    const auto seconds = [&](const char* name, std::size_t index, double otherwise) {
        return Seconds(index < arguments.size() ? parse_number<double>(name, arguments[index], 0.001, 1e6) : otherwise);
    };
    return {.port = parse_number<std::uint16_t>("PORT", arguments[1], 0, 65535),
            .target_host = arguments[2],
            .target_port = parse_number<std::uint16_t>("TARGET_PORT", arguments[3], 1, 65535),
            .connect_timeout = seconds("CONNECT_SECONDS", 4, 10),
            .idle_timeout = seconds("IDLE_SECONDS", 5, 60)};
}

void relay(const TcpStream& client, const TcpStream& target, Seconds idle_timeout) {
    // Shared by both directions, so that a long download is not cut off for want of requests.
    std::atomic<weft::Deadline> idle_at{idle_timeout};
    weft::Latch directions(2);
    const auto copy = [&](const TcpStream& from, const TcpStream& to) {
        std::array<std::byte, 16384> buffer{};
        while (const std::size_t got = from.read(buffer)) {
            idle_at = idle_timeout;
            to.write_all({buffer.data(), got});
        }
        to.shutdown_write();
        directions.count_down();
    };
    weft::scope([&](weft::Scope& scope) {
        scope.spawn([&] { copy(client, target); });
        scope.spawn([&] { copy(target, client); });
        while (!directions.wait_until(idle_at)) {
            if (idle_at.load().has_passed()) {
                throw weft::TimedOut("an idle connection");
            }
        }
    });
}

/// Any end but an orderly one resets both sides, so that neither takes part of a stream for the whole.
void serve(const TcpStream& client, const Settings& settings) try {
    client.set_reset_on_close(true);
    const auto target = TcpStream::connect(settings.target_host, settings.target_port, settings.connect_timeout);
    target.set_reset_on_close(true);
    relay(client, target, settings.idle_timeout);
    client.set_reset_on_close(false);
    target.set_reset_on_close(false);
} catch (const std::system_error& error) {
    std::cerr << std::string(error.what()) + '\n';
}

}  // namespace

int main(int argc, char** argv) try {
    const Settings settings = parse_settings({argv, static_cast<std::size_t>(argc)});

    const weft::SignalSet stop_signals{SIGINT, SIGTERM};
    weft::Runtime runtime;
    weft::net::TcpServer server(runtime, weft::net::TcpListener::bind("127.0.0.1", settings.port),
                                [&settings](weft::net::Connection& client) { serve(client, settings); });
    std::cout << "listening on " << server.local_address().to_string() << '\n' << std::flush;
    stop_signals.wait();
    server.drain(std::chrono::seconds(1));
} catch (const std::exception& error) {
    std::cerr << error.what() << '\n';
    return 1;
}
