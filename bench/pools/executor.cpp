#include "pools/workloads.hpp"

#include <weft/weft.hpp>

#include <array>
#include <cstddef>
#include <cstdint>

namespace {

class WeftPool {
public:
    static constexpr bool holds_thread_to_sleep = false;

    explicit WeftPool(unsigned threads) : runtime_({.schedulers = threads}), executor_(runtime_) {}

    static void sleep() { weft::sleep_for(bench::task_wait); }

    void post(auto task) { executor_.submit(task); }

    void post_after_wait(auto task) {
        post([task] {
            sleep();
            task();
        });
    }

    std::uint64_t sum_tree(std::uint64_t leaves) { return submit_sum(1, leaves).get(); }

private:
    weft::Future<std::uint64_t> submit_sum(std::uint64_t first, std::uint64_t leaves) {
        return executor_.submit([this, first, leaves] { return leaves == 1 ? first : sum_children(first, leaves); });
    }

    std::uint64_t sum_children(std::uint64_t first, std::uint64_t leaves) {
        const std::uint64_t share = leaves / bench::skynet_fan_out;
        std::array<weft::Future<std::uint64_t>, bench::skynet_fan_out> children;
        for (std::size_t index = 0; index < children.size(); ++index) {
            children[index] = submit_sum(first + (index * share), share);
        }
        std::uint64_t sum = 0;
        for (auto& child : children) {
            sum += child.get();
        }
        return sum;
    }

    weft::Runtime runtime_;
    weft::Executor executor_;
};

}  // namespace

int main(int argc, char** argv) {
    const auto program = bench::pools::program_for<WeftPool>(
        "weft::Executor, default options; its tasks sleep and wait for futures, on no extra threads");
    return bench::run_command_line(program, argc, argv);
}
