#include <weft/weft.hpp>

#include <chrono>
#include <iostream>
#include <vector>

int main() {
    std::vector<weft::Fiber<long>> fibers;
    fibers.reserve(10'000);
    for (long i = 1; i <= 10'000; ++i) {
        fibers.push_back(weft::spawn([i] {
            weft::sleep_for(std::chrono::milliseconds(100));  // parks this fiber, not its thread
            return i;
        }));
    }
    long sum = 0;
    for (auto& fiber : fibers) {
        sum += fiber.join();
    }
    std::cout << sum << '\n';
}
