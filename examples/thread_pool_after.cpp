// Prices orders on weft. thread_pool_before.cpp is the same program on a thread pool.

#include <weft/weft.hpp>

#include <chrono>
#include <iostream>
#include <stdexcept>
#include <vector>

namespace {

int price_of(int order) {
    weft::sleep_for(std::chrono::milliseconds(10));  // a remote call, which holds no thread
    if (order == 13) {
        throw std::runtime_error("order 13 is out of stock");
    }
    return 3 * order;
}

}  // namespace

int main() {
    weft::Executor pool;
    std::vector<weft::Future<int>> prices;
    prices.reserve(100);
    for (int order = 1; order <= 100; ++order) {
        prices.push_back(pool.submit(price_of, order));
    }
    int total = 0;
    for (auto& price : prices) {
        try {
            total += price.get();
        } catch (const std::runtime_error& error) {
            std::cout << error.what() << '\n';
        }
    }
    std::cout << "total " << total << '\n';
}
