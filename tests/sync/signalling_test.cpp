#include <deque>
#include <memory>
#include <stdexcept>

#include <weft/barrier.hpp>
#include <weft/condition_variable.hpp>
#include <weft/event.hpp>
#include <weft/latch.hpp>
#include <weft/mutex.hpp>
#include <weft/semaphore.hpp>
#include <weft/wait_group.hpp>

#include "support/support.hpp"

using namespace std::chrono_literals;

TEST_SUITE_BEGIN("each");

TEST_CASE("a condition variable carries every item between fibers and threads") {
    weft::Mutex mutex;
    weft::ConditionVariable has_item;
    weft::ConditionVariable has_room;
    std::deque<int> items;
    const int each = test::scaled(500);
    int sum = 0;
    test::on_fibers_and_threads(6, 2, [&](int index) {
        for (int round = 1; round <= each; ++round) {
            std::unique_lock lock(mutex);
            if (index % 2 == 0) {
                has_room.wait(lock, [&] { return items.size() < 2; });
                items.push_back(round);
                has_item.notify_one();
            } else {
                // Half the consumers keep timing out, and must not take the others' notifications with them.
                const weft::Deadline patience = index % 4 == 1 ? weft::Deadline(test::jitter(round)) : weft::Deadline();
                while (!has_item.wait_until(lock, patience, [&] { return !items.empty(); })) {
                    lock.unlock();
                    weft::yield();
                    lock.lock();
                }
                sum += items.front();
                items.pop_front();
                has_room.notify_one();
            }
        }
    });
    CHECK(sum == 4 * each * (each + 1) / 2);
}

TEST_CASE("a condition variable's wait ends with the lock held, however it ends") {
    test::in_fiber([] {
        weft::Mutex mutex;
        weft::ConditionVariable condition;
        std::unique_lock lock(mutex, std::defer_lock);
        CHECK_THROWS_AS(condition.wait(lock), std::system_error);
        lock.lock();
        CHECK(condition.wait_for(lock, 100us) == std::cv_status::timeout);
        std::stop_source source;
        const auto stopper = weft::spawn([&source] { source.request_stop(); });
        CHECK_FALSE(condition.wait(lock, source.get_token(), [] { return false; }));
        weft::cancel(weft::this_fiber::id());
        CHECK_THROWS_AS(condition.wait(lock), weft::Cancelled);
        CHECK_NOTHROW(lock.unlock());
    });
}

TEST_CASE("a condition variable may be destroyed once notified, though waiters are timing out") {
    weft::Runtime runtime(test::options());
    for (int round = 0; round < test::scaled(300); ++round) {
        weft::Mutex mutex;
        auto condition = std::make_unique<weft::ConditionVariable>();
        int waiting = 0;
        auto waiters = test::spawn_many(runtime, 4, [&, raw = condition.get()](int index) {
            std::unique_lock lock(mutex);
            ++waiting;
            raw->wait_for(lock, test::jitter(round + index));
        });
        test::until([&] {
            const std::lock_guard guard(mutex);
            return waiting == 4;
        });
        condition->notify_all();
        condition.reset();
        CHECK_NOTHROW(test::join_all(std::move(waiters)));
    }
}

TEST_CASE("a semaphore admits no more than its count, and keeps every permit") {
    weft::Semaphore permits(3);
    std::atomic<int> inside = 0;
    test::on_fibers_and_threads(10, 2, [&](int index) {
        for (int round = 0; round < test::scaled(200); ++round) {
            if (permits.try_acquire_until(index % 2 == 0 ? weft::Deadline(test::jitter(round)) : weft::Deadline())) {
                CHECK(++inside <= 3);
                weft::yield();
                --inside;
                permits.release();
            }
        }
    });
    CHECK((permits.try_acquire() && permits.try_acquire() && permits.try_acquire() && !permits.try_acquire()));
}

TEST_CASE("a latch, an event and a wait group may be destroyed by the waiter at once") {
    test::in_fiber_and_thread([](weft::Runtime& runtime) {
        for (int round = 0; round < test::scaled(300); ++round) {
            auto latch = std::make_unique<weft::Latch>(1);
            auto event = std::make_unique<weft::Event>();
            auto group = std::make_unique<weft::WaitGroup>();
            group->add();
            int progress = 0;
            auto fiber = runtime.spawn([&progress, &latch = *latch, &event = *event, &group = *group] {
                latch.count_down();
                event.set();
                progress = 1;
                group.done();
            });
            latch->wait();
            latch.reset();
            event->wait();
            event.reset();
            group->wait();
            group.reset();
            REQUIRE(progress == 1);
            fiber.join();
        }
    });
}

TEST_CASE("an event releases its waiters even if it is reset at once") {
    weft::Runtime runtime(test::options());
    weft::Event event;
    auto waiters = test::spawn_many(runtime, 5, [&](int) { event.wait(); });
    for (const auto& waiter : waiters) {
        test::until_parked(waiter.id());
    }
    event.set();
    event.reset();
    test::join_all(std::move(waiters));
    CHECK_FALSE(event.wait_for(100us));
}

TEST_CASE("a barrier keeps fibers and threads in step, and they may drop out") {
    constexpr int parties = 7;
    constexpr int phases = 60;
    int completed = 0;
    std::atomic<int> arrivals = 0;
    weft::Barrier barrier(parties, [&] {
        CHECK(arrivals.exchange(0) == (completed <= phases / 2 ? parties : parties - 1));
        weft::yield();
        ++completed;
    });
    test::on_fibers_and_threads(parties - 2, 2, [&](int index) {
        for (int phase = 0; phase < phases; ++phase) {
            ++arrivals;
            if (index == 0 && phase == phases / 2) {
                barrier.arrive_and_drop();
                return;
            }
            if (index % 2 == 0) {
                barrier.arrive_and_wait();
            } else {
                const auto token = barrier.arrive();
                test::until([&] { return barrier.wait_for(token, test::jitter(phase)); });
            }
            CHECK(completed == phase + 1);
        }
    });
    CHECK(completed == phases);
}

TEST_SUITE_END();

TEST_CASE("counts out of range are refused and change nothing") {
    CHECK_THROWS_AS(weft::Semaphore(-1), std::invalid_argument);
    CHECK_THROWS_AS(weft::Latch(-1), std::invalid_argument);
    CHECK_THROWS_AS(weft::Barrier(-1), std::invalid_argument);
    CHECK_THROWS_AS(weft::Barrier(1).arrive(2), std::invalid_argument);
    CHECK_THROWS_AS(weft::WaitGroup().done(), std::invalid_argument);
    CHECK_THROWS_AS(weft::WaitGroup().add(-1), std::invalid_argument);

    weft::Semaphore semaphore(1);
    CHECK_THROWS_AS(semaphore.release(weft::Semaphore::max()), std::invalid_argument);
    CHECK_THROWS_AS(semaphore.release(-1), std::invalid_argument);
    CHECK((semaphore.try_acquire() && !semaphore.try_acquire()));

    weft::Latch latch(1);
    CHECK_THROWS_AS(latch.count_down(2), std::invalid_argument);
    CHECK_FALSE(latch.wait_for(100us));
    latch.count_down();
    CHECK(latch.try_wait());
}
