// A tour of what weft is for. Every figure is measured as it runs.

#include <weft/weft.hpp>

#include <array>
#include <atomic>
#include <chrono>
#include <condition_variable>
#include <iostream>
#include <mutex>
#include <thread>

#include <fmt/core.h>

using namespace std::chrono_literals;

namespace {

template <class Work>
double seconds_for(Work work) {
    const auto start = weft::Clock::now();
    work();
    return std::chrono::duration<double>(weft::Clock::now() - start).count();
}

void compare(const char* what, double fiber_seconds, double thread_seconds) {
    fmt::print("{:<34}{:>8.0f} ns {:>8.0f} ns {:>7.0f}x\n", what, fiber_seconds * 1e9, thread_seconds * 1e9,
               thread_seconds / fiber_seconds);
}

template <class Start>
double cost_of_starting(int count, Start start) {
    const double total = seconds_for([&] {
        for (int i = 0; i < count; ++i) {
            start([] {}).join();
        }
    });
    return total / count;
}

template <class Semaphore, class Start>
double cost_of_round_trip(int count, Start start) {
    Semaphore ping(0);
    Semaphore pong(0);
    auto partner = start([&] {
        for (int i = 0; i < count; ++i) {
            ping.acquire();
            pong.release();
        }
    });
    const double total = seconds_for([&] {
        for (int i = 0; i < count; ++i) {
            ping.release();
            pong.acquire();
        }
    });
    partner.join();
    return total / count;
}

/// A thread's usual way to wait for another. std::binary_semaphore would spin.
class ThreadSemaphore {
public:
    explicit ThreadSemaphore(int permits) : permits_(permits) {}

    void acquire() {
        std::unique_lock lock(mutex_);
        changed_.wait(lock, [this] { return permits_ > 0; });
        --permits_;
    }

    void release() {
        const std::lock_guard lock(mutex_);
        ++permits_;
        changed_.notify_one();
    }

private:
    std::mutex mutex_;
    std::condition_variable changed_;
    int permits_;
};

void compare_with_threads(weft::Runtime& runtime) {
    const auto fiber = [](auto work) { return weft::spawn(work); };
    const auto thread = [](auto work) { return std::thread(work); };
    fmt::print("{:<34}{:>11} {:>11} {:>8}\n", "", "fibers", "threads", "ratio");
    compare("start one and wait for it", runtime.run([&] { return cost_of_starting(500'000, fiber); }),
            cost_of_starting(2'000, thread));
    compare("wake another and be woken back",
            runtime.run([&] { return cost_of_round_trip<weft::Semaphore>(500'000, fiber); }),
            cost_of_round_trip<ThreadSemaphore>(5'000, thread));
}

void sleep_together(weft::Runtime& runtime) {
    constexpr int sleepers = 20'000;  // within vm.max_map_count on any kernel
    const double seconds = seconds_for([&] {
        weft::scope(runtime, [](weft::Scope& scope) {
            for (int i = 0; i < sleepers; ++i) {
                scope.spawn([] { weft::sleep_for(500ms); });
            }
        });
    });
    fmt::print("\n{} fibers each slept for 0.5 s: {:.2f} s in all\n", sleepers, seconds);
}

void serve_echo(weft::Runtime& runtime) {
    constexpr int clients = 200;
    constexpr int requests = 250;
    weft::net::TcpServer server(runtime, weft::net::TcpListener::bind("127.0.0.1", 0), [](weft::Stream& client) {
        std::array<char, 64> buffer{};
        while (const std::size_t got = client.read(buffer)) {
            client.write_all({buffer.data(), got});
        }
    });
    std::atomic<std::size_t> answers = 0;
    const auto talk = [&] {
        const auto stream = weft::net::TcpStream::connect(server.local_address());
        std::array<char, 1> answer{};
        for (int i = 0; i < requests; ++i) {
            stream.write_all("?");
            answers += stream.read(answer);
        }
    };
    const double seconds = seconds_for([&] {
        weft::scope(runtime, [&](weft::Scope& scope) {
            for (int i = 0; i < clients; ++i) {
                scope.spawn(talk);
            }
        });
    });
    fmt::print("{} TCP clients and their server, all in blocking style: {:.0f} round trips a second\n", clients,
               static_cast<double>(answers) / seconds);
}

}  // namespace

int main() try {
    weft::Runtime runtime;
    fmt::print("weft on {} schedulers, with {} I/O\n\n", runtime.scheduler_count(),
               runtime.io_mode() == weft::IoMode::batched ? "batched" : "direct");
    compare_with_threads(runtime);
    sleep_together(runtime);
    serve_echo(runtime);
} catch (const std::exception& error) {
    std::cerr << error.what() << '\n';
    return 1;
}
