#include <thread>

#include <weft/blocking.hpp>
#include <weft/event.hpp>
#include <weft/latch.hpp>
#include <weft/semaphore.hpp>

#include "support/support.hpp"

using namespace std::chrono_literals;
using weft::Clock;

namespace {

void spin_for(Clock::duration span) {
    for (const weft::Deadline end = span; !end.has_passed();) {
    }
}

}  // namespace

TEST_SUITE_BEGIN("each");

TEST_CASE("a wake from a thread is never lost, at whatever point of falling asleep the scheduler is") {
    weft::Runtime runtime(test::options());
    const int rounds = test::scaled(3000);
    weft::Semaphore wake(0);
    std::atomic<int> woken = 0;
    auto fiber = runtime.spawn([&] {
        for (int round = 0; round < rounds; ++round) {
            wake.acquire();
            ++woken;
        }
    });
    for (int round = 0; round < rounds; ++round) {
        spin_for(round * 137ns % 40us);
        wake.release();
        test::until([&] { return woken > round; });
    }
    fiber.join();
    CHECK(woken == rounds);
}

TEST_CASE("a wake that races a deadline has one outcome, and does not cut the next sleep short") {
    test::in_fiber_and_thread([](weft::Runtime&) {
        const int rounds = test::scaled(400);
        weft::Semaphore permits(0);
        weft::Semaphore next_round(0);
        const std::jthread waker([&] {
            for (int round = 0; round < rounds; ++round) {
                next_round.acquire();
                spin_for(test::jitter(round));
                permits.release();
            }
        });
        for (int round = 0; round < rounds; ++round) {
            next_round.release();
            const bool in_time = permits.try_acquire_for(20us);
            const auto start = Clock::now();
            weft::sleep_for(100us);
            REQUIRE(Clock::now() - start >= 100us);
            if (!in_time) {
                permits.acquire();
            }
            REQUIRE_FALSE(permits.try_acquire());
        }
    });
}

TEST_CASE("a wake that races a cancellation is either taken or left") {
    weft::Runtime runtime(test::options());
    for (int round = 0; round < test::scaled(1000); ++round) {
        weft::Semaphore permits(0);
        bool taken = false;
        auto waiter = runtime.spawn([&] {
            permits.acquire();
            taken = true;
        });
        auto canceller = runtime.spawn([&] { waiter.cancel(); });
        spin_for(round * 97ns % 30us);
        permits.release();
        canceller.join();
        waiter.wait();
        REQUIRE(taken != permits.try_acquire());
    }
}

TEST_CASE("sleeps are never short, and the extremes work") {
    weft::Runtime runtime(test::options());
    test::join_all(test::spawn_many(runtime, 200, [](int index) {
        const auto span = test::jitter(index) * 20;
        const auto start = Clock::now();
        weft::sleep_for(span);
        CHECK(Clock::now() - start >= span);
        weft::sleep_for(std::chrono::hours::min());
        weft::sleep_for(std::chrono::duration<double>(1e-12));
        weft::sleep_until(std::chrono::system_clock::time_point::min());
    }));
    weft::Event event;
    auto patient = runtime.spawn([&] { return event.wait_until(Clock::time_point::max() - 1ns); });
    test::until_parked(patient.id());
    event.set();
    CHECK(patient.join());
}

TEST_CASE("blocking calls leave the scheduler free, and pass on results, exceptions and errno") {
    weft::Runtime runtime(test::options());
    constexpr int callers = 12;
    weft::Latch all_blocked(callers);
    test::join_all(test::spawn_many(runtime, callers, [&](int index) {
        const int result = weft::blocking([&] {
            all_blocked.arrive_and_wait();
            errno = 700 + index;
            return index;
        });
        const int seen = errno;
        CHECK(seen == 700 + index);
        CHECK(result == index);
        CHECK_THROWS_WITH(weft::blocking([] { throw std::runtime_error("inside"); }), "inside");
    }));
    CHECK(weft::blocking([] { return std::this_thread::get_id(); }) == std::this_thread::get_id());
}

TEST_CASE("cancellation takes back a blocking call that has not started, and waits for one that has") {
    weft::RuntimeOptions options = test::options();
    options.max_blocking_threads = 1;
    weft::Runtime runtime(options);
    weft::Event started;
    weft::Event finish;
    auto running = runtime.spawn([&] {
        return weft::blocking([&] {
            started.set();
            finish.wait();
            return 1;
        });
    });
    started.wait();
    bool ran = false;
    auto queued = runtime.spawn([&] { weft::blocking([&] { ran = true; }); });
    test::until_parked(queued.id());
    running.cancel();
    queued.cancel();
    CHECK_THROWS_AS(queued.join(), weft::Cancelled);
    finish.set();
    CHECK(running.join() == 1);
    CHECK_FALSE(ran);
}

TEST_SUITE_END();
