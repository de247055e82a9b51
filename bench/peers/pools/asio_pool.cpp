#include "pools/workloads.hpp"

#include <boost/asio/defer.hpp>
#include <boost/asio/post.hpp>
#include <boost/asio/steady_timer.hpp>
#include <boost/asio/thread_pool.hpp>
#include <boost/version.hpp>

#include <atomic>
#include <cstddef>
#include <cstdint>
#include <future>
#include <memory>
#include <string>
#include <thread>

namespace {

namespace asio = boost::asio;

class AsioPool {
public:
    static constexpr bool holds_thread_to_sleep = true;

    explicit AsioPool(unsigned threads) : pool_(threads) {}

    static void sleep() { std::this_thread::sleep_for(bench::task_wait); }

    void post(auto task) { asio::post(pool_, task); }

    void post_after_wait(auto task) {
        post([this, task] {
            auto timer = std::make_unique<Timer>(pool_.get_executor(), bench::task_wait);
            Timer& started = *timer;
            started.async_wait([task, kept = std::move(timer)](boost::system::error_code /*error*/) { task(); });
        });
    }

    std::uint64_t sum_tree(std::uint64_t leaves) {
        auto result = tree_sum_.get_future();
        post([this, leaves] { sum(nullptr, 1, leaves); });
        return result.get();
    }

private:
    using Timer = asio::basic_waitable_timer<std::chrono::steady_clock, asio::wait_traits<std::chrono::steady_clock>,
                                             asio::thread_pool::executor_type>;

    /// A thread_pool gives a waiting task no way to help, so a parent returns and its last child finishes for it.
    struct Parent {
        Parent* parent;
        std::atomic<std::uint64_t> total = 0;
        std::atomic<std::size_t> unfinished = bench::skynet_fan_out;
    };

    void sum(Parent* parent, std::uint64_t first, std::uint64_t leaves) {
        if (leaves == 1) {
            report(parent, first);
            return;
        }
        auto* const self = new Parent{.parent = parent};
        const std::uint64_t share = leaves / bench::skynet_fan_out;
        for (std::size_t index = 0; index < bench::skynet_fan_out; ++index) {
            // Unlike post, defer queues them all under one hold of the pool's lock.
            asio::defer(pool_, [this, self, start = first + (index * share), share] { sum(self, start, share); });
        }
    }

    void report(Parent* parent, std::uint64_t total) {
        while (parent != nullptr) {
            parent->total.fetch_add(total, std::memory_order_relaxed);
            if (parent->unfinished.fetch_sub(1, std::memory_order_acq_rel) != 1) {  // gives the last one the total
                return;
            }
            const std::unique_ptr<Parent> finished(parent);
            total = finished->total.load(std::memory_order_relaxed);
            parent = finished->parent;
        }
        tree_sum_.set_value(total);
    }

    std::promise<std::uint64_t> tree_sum_;
    asio::thread_pool pool_;
};

}  // namespace

int main(int argc, char** argv) {
    const auto program = bench::pools::program_for<AsioPool>(
        "boost::asio::thread_pool " + std::to_string(BOOST_VERSION / 100'000) + "." +
        std::to_string(BOOST_VERSION / 100 % 1'000) + ", with no futures; timers for `pool-wait`; tasks sleep on " +
        std::to_string(bench::wide_pool_threads) +
        " threads for `pool-wait-wide`; in `pool-subtasks` nothing waits, and a parent's last child finishes for it");
    return bench::run_command_line(program, argc, argv);
}
