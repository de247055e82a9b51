#include <cfenv>
#include <csignal>
#include <stdexcept>

#include <weft/detail/on_exit.hpp>
#include <weft/event.hpp>
#include <weft/failure_handler.hpp>
#include <weft/mutex.hpp>

#include "support/migration.hpp"
#include "support/process.hpp"
#include "support/support.hpp"

using namespace std::chrono_literals;
using weft::Failure;
using weft::detail::OnExit;

namespace {

const test::Scenario detached_throw("detached throw", [] {
    weft::Runtime runtime;
    runtime.spawn({.name = "lost\nsoul"}, [] { throw std::runtime_error("nobody listens"); }).detach();
});

const test::Scenario dropped_throw("dropped throw",
                                   [] { const auto fiber = weft::spawn({.name = "forgotten"}, [] { throw 42; }); });

}  // namespace

TEST_SUITE_BEGIN("each");

TEST_CASE("a fiber that waits inside a catch rethrows its own exception") {
    weft::Runtime runtime(test::options());
    test::join_all(test::spawn_many(runtime, 40, [](int index) {
        CHECK_FALSE(std::current_exception());
        const auto wait_and_rethrow = [index] {
            try {
                throw std::runtime_error(std::to_string(index));
            } catch (...) {
                weft::yield();
                weft::sleep_for(test::jitter(index));
                throw;
            }
        };
        CHECK_THROWS_WITH(wait_and_rethrow(), std::to_string(index).c_str());
    }));
}

TEST_CASE("a fiber that waits while unwinding is the only one with an exception in flight") {
    weft::Runtime runtime(test::options());
    test::join_all(test::spawn_many(runtime, 40, [](int index) {
        const auto observe = [index] {
            for (int round = 0; round < 5; ++round) {
                weft::sleep_for(test::jitter(index + round));
                CHECK(std::uncaught_exceptions() == index % 2);
            }
        };
        try {
            const OnExit during_exit(observe);
            if (index % 2 == 1) {
                throw std::runtime_error("unwind");
            }
        } catch (const std::runtime_error&) {
            CHECK(std::uncaught_exceptions() == 0);
        }
    }));
}

TEST_CASE("errno and the rounding mode are each fiber's own, and a new fiber starts clean") {
    weft::Runtime runtime(test::options());
    weft::Mutex mutex;
    test::join_all(test::spawn_many(runtime, 40, [&](int index) {
        CHECK(std::fegetround() == FE_TONEAREST);
        const int mode = index % 2 == 0 ? FE_UPWARD : FE_DOWNWARD;
        std::fesetround(mode);
        for (int round = 0; round < 20; ++round) {
            errno = 500 + index;
            {
                const std::lock_guard guard(mutex);
                weft::yield();
            }
            weft::sleep_for(1us);
            const int seen = errno;
            REQUIRE(seen == 500 + index);
            REQUIRE(std::fegetround() == mode);
        }
    }));
}

TEST_CASE("the failure handler hears of every exception that no join takes, except Cancelled") {
    weft::Mutex mutex;
    std::vector<std::pair<std::string, Failure::Kind>> heard;
    weft::set_failure_handler([&](const Failure& failure) {
        const std::lock_guard guard(mutex);
        CHECK_THROWS_WITH(std::rethrow_exception(failure.error), "oops");
        heard.emplace_back(failure.fiber.name, failure.kind);
    });
    {
        weft::Runtime runtime(test::options());
        const auto fail = [] { throw std::runtime_error("oops"); };
        static_cast<void>(runtime.spawn({.name = "dropped"}, fail));

        auto late = runtime.spawn({.name = "detached late"}, fail);
        late.wait();
        late.detach();

        weft::Event go;
        auto early = runtime.spawn({.name = "detached early"}, [&] {
            go.wait();
            fail();
        });
        early.detach();
        go.set();
        early.wait();

        runtime.spawn([] { weft::sleep_for(1h); }).detach();
    }
    CHECK(weft::set_failure_handler({}));
    CHECK(heard == decltype(heard){{"dropped", Failure::Kind::dropped},
                                   {"detached late", Failure::Kind::detached},
                                   {"detached early", Failure::Kind::detached}});
}

TEST_SUITE_END();

TEST_CASE("a fiber that is moved between threads keeps its own state") {
    CHECK(test::count_confusions_over_migrations(50) == 0);
}

TEST_CASE("by default a detached fiber's exception is printed and ends the process") {
    const test::Outcome outcome = detached_throw.run();
    CHECK(outcome.signal == SIGABRT);
    CHECK(test::contains(outcome.output, "\"lost?soul\" was detached and threw: nobody listens"));
}

TEST_CASE("by default a dropped fiber's exception is printed and the process goes on") {
    const test::Outcome outcome = dropped_throw.run();
    CHECK(outcome.exit_code == 0);
    CHECK(test::contains(outcome.output, "\"forgotten\" threw and was dropped"));
}
