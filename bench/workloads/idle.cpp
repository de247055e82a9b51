#include "workloads/fiber_group.hpp"
#include "workloads/workloads.hpp"

#include <weft/weft.hpp>

#include <array>
#include <chrono>
#include <ctime>

namespace bench {

double run_idle(const Sizes& /*sizes*/) {
    using namespace std::chrono_literals;
    constexpr std::size_t sockets = 1000;  // just within the usual limit on descriptors
    constexpr auto span = 2s;

    FiberGroup readers;
    while (readers.size() < sockets) {
        readers.push_back(weft::spawn([socket = weft::net::UdpSocket::bind("127.0.0.1", 0)] {
            std::array<char, 1> buffer{};
            socket.receive(buffer, 1h);
        }));
    }
    weft::sleep_for(100ms);  // for them all to start and park

    const std::clock_t start = std::clock();
    weft::sleep_for(span);
    const double seconds = static_cast<double>(std::clock() - start) / CLOCKS_PER_SEC;
    return 100 * seconds / static_cast<double>(span.count());
}

}  // namespace bench
