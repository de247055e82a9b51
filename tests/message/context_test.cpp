#include <algorithm>
#include <array>
#include <deque>
#include <map>
#include <memory>
#include <random>
#include <thread>

#include <weft/cancellation.hpp>
#include <weft/context.hpp>
#include <weft/event.hpp>
#include <weft/failure_handler.hpp>
#include <weft/latch.hpp>

#include "support/allocations.hpp"
#include "support/process.hpp"
#include "support/support.hpp"

using namespace std::chrono_literals;
using weft::Context;
using weft::ContextRef;

namespace {

/// Keeps a context inside a message until it is opened or destroyed.
class Gate {
public:
    explicit Gate(const ContextRef& context) {
        context.post([state = state_] {
            state->entered.set();
            state->opened.wait();
        });
        state_->entered.wait();
    }

    ~Gate() { open(); }
    Gate(const Gate&) = delete;
    Gate& operator=(const Gate&) = delete;

    void open() const { state_->opened.set(); }

private:
    struct State {
        weft::Event entered;
        weft::Event opened;
    };

    std::shared_ptr<State> state_ = std::make_shared<State>();
};

/// Returns once everything posted so far has run.
void flush(const ContextRef& context) {
    weft::Event reached;
    context.post([&] { reached.set(); });
    reached.wait();
}

template <class Action>
bool is_refused(Action action) {
    return test::fails_with(std::errc::broken_pipe, action);
}

/// Logs its own destruction, and whether that was inside its context.
struct Tracked {
    Tracked(std::string& shared_log, char own_name) : log(shared_log), name(own_name) {}
    ~Tracked() { log += home.is_current() ? name : '!'; }
    Tracked(const Tracked&) = delete;
    Tracked& operator=(const Tracked&) = delete;

    std::string& log;
    char name;
    ContextRef home = *weft::this_context();  // NOLINT(bugprone-unchecked-optional-access): it is made inside one
};

/// Sends on to random contexts, `depth` times. Returns how many hops were made.
int hop(std::deque<Context>& contexts, unsigned seed, int depth) {
    if (depth == 0) {
        return 0;
    }
    const auto next = static_cast<unsigned>(std::minstd_rand(seed + 1)());
    return 1 + contexts[next / 7 % contexts.size()].send([&] { return hop(contexts, next, depth - 1); });
}

// In a process of its own, where no other thread allocates.
const test::Scenario steady_state("messages in a steady state", [] {
    weft::Runtime runtime({.schedulers = 1});
    const Context context(runtime, {.name = "a name too long to fit inside a string"});
    const auto counter = context.create<int>(0);
    // Each burst is queued whole, and has a fiber of its own.
    const auto bursts = [&](int count, int size) {
        const std::size_t before = test::allocations();
        for (int burst = 0; burst < count; ++burst) {
            weft::Event posted;
            context.post([&] { posted.wait(); });
            for (int message = 0; message < size; ++message) {
                counter.post([padding = std::array<int, 20>{1}](int& value) { value += padding[0]; });
            }
            posted.set();
            flush(context);
            const weft::FiberId fiber = context.send(weft::this_fiber::id);
            while (weft::find_fiber(fiber)) {
                weft::sleep_for(1us);
            }
        }
        return test::allocations() - before;
    };
    const auto check = [&] {
        bursts(1, 2000);
        bursts(600, 0);  // until the scheduler's cache of fiber slots is full, and gives some back
        test::expect(bursts(50, 500) == 0, "no allocation");
    };
    check();
    runtime.run(check);
    test::expect(counter.send([](int value) { return value; }) == 2 * (2000 + (50 * 500)), "every message ran");

    const std::size_t before = test::allocations();
    context.post([too_large = std::array<char, 1000>{}] { return too_large[0]; });
    test::expect(test::allocations() > before, "allocations are counted");
});

}  // namespace

TEST_SUITE_BEGIN("each");

TEST_CASE("send runs inside the context, and brings back any result or exception") {
    test::in_fiber_and_thread([](weft::Runtime& runtime) {
        const Context context(runtime);
        int variable = 0;
        CHECK(context.send([&] { return context.is_current() && weft::this_context().value().id() == context.id(); }));
        CHECK(!weft::this_context());
        CHECK(*context.send([kept = std::make_unique<int>(3)]() mutable { return std::move(kept); }) == 3);
        CHECK(&context.send([&]() -> int& { return variable; }) == &variable);
        CHECK_THROWS_WITH(context.send([] { throw std::runtime_error("thrown inside"); }), "thrown inside");
        CHECK(!context.send([&] { return weft::spawn([&] { return context.is_current(); }).join(); }));
    });
}

TEST_CASE("inside a context, send is a direct call and post still defers") {
    weft::Runtime runtime(test::options());
    const Context context(runtime);
    std::string log;
    context.send([&] {
        context.post([&] { log += 'p'; });
        context.send([&] { log += 's'; });
        weft::yield();
        log += 'e';
    });
    flush(context);
    CHECK(log == "sep");
}

TEST_CASE("sent messages go before posted ones, and queues by priority") {
    weft::Runtime runtime(test::options());
    const Context context(runtime);
    const ContextRef low = context.add_queue({.priority = -1});
    const ContextRef high = context.add_queue({.priority = 1});
    std::string log;
    const Gate gate(context);
    low.post([&] { log += 'l'; });
    context.post([&] {
        log += '1';
        high.post([&] { log += 'H'; });
    });
    context.post([&] { log += '2'; });
    high.post([&] { log += 'h'; });
    auto sender = runtime.spawn([&] { context.send([&] { log += 's'; }); });
    test::until_parked(sender.id());
    gate.open();
    flush(low);
    CHECK(log == "sh1H2l");
}

TEST_CASE("one message runs at a time and each poster's stay in order, whoever processes") {
    weft::Runtime runtime(test::options());
    for (int form = 0; form < 4; ++form) {
        CAPTURE(form);
        const weft::ContextOptions options{.capacity = form % 2 == 0 ? std::nullopt : std::optional<std::size_t>(5)};
        const auto context = form < 2 ? std::make_unique<Context>(runtime, options)
                                      : std::make_unique<Context>(weft::own_threads, options);
        std::vector<std::jthread> processors;
        while (form >= 2 && processors.size() < 3) {
            processors.emplace_back([&] { context->run(); });
        }
        const int each = test::scaled(3000);
        std::array<int, 6> next{};
        int inside = 0;
        int faults = 0;
        const auto produce = [&](int poster) {
            for (int number = 0; number < each; ++number) {
                context->post([&, poster, number] {
                    faults += inside++ != 0 || next.at(static_cast<std::size_t>(poster))++ != number ? 1 : 0;
                    if (number % 64 == 0) {
                        weft::yield();
                    }
                    --inside;
                });
                if (number % 100 == 0) {
                    context->send([&] { faults += inside; });
                }
            }
        };
        {
            const std::array threads{std::jthread(produce, 4), std::jthread(produce, 5)};
            test::join_all(test::spawn_many(runtime, 4, produce));
        }
        context->close();
        CHECK(context->wait_until_finished());
        CHECK(faults == 0);
        CHECK(std::ranges::count(next, each) == 6);
    }
}

TEST_CASE("contexts that send to each other in cycles never deadlock") {
    weft::Runtime runtime(test::options());
    std::deque<Context> contexts;
    contexts.emplace_back(weft::own_threads);
    const std::jthread thread([&](const std::stop_token& stop) {
        CHECK_THROWS_AS(weft::with_stop_token(stop, [&] { contexts.front().run(); }), weft::Cancelled);
    });
    flush(contexts.front());
    while (contexts.size() < 4) {
        contexts.emplace_back(runtime);
    }
    std::atomic<int> hops = 0;
    const int rounds = test::scaled(30);
    test::join_all(test::spawn_many(runtime, 40, [&](int index) {
        for (int round = 0; round < rounds; ++round) {
            hops += hop(contexts, static_cast<unsigned>((index * 1000) + round), 6);
        }
    }));
    CHECK(hops == 40 * 6 * rounds);
}

TEST_CASE("a waiting sender serves sends but not posts, out of reach of its own deadline") {
    weft::Runtime runtime(test::options());
    const Context first(runtime);
    const Context second(runtime);
    std::string log;
    first.send([&] {
        first.post([&] { log += 'p'; });
        const std::stop_source source;
        weft::with_stop_token(source.get_token(), [&] {
            second.send([&] {
                std::stop_source(source).request_stop();
                first.send([&] {
                    weft::sleep_for(1us);
                    log += 's';
                });
            });
        });
        log += 'e';
    });
    flush(first);
    CHECK(log == "sep");
}

TEST_CASE("a crowd of senders to a context that sends on does not overflow its stack") {
    weft::Runtime runtime(test::options());
    const Context hub(runtime);
    const Context slow(runtime);
    const Gate gate(slow);
    int depth = 0;
    int deepest = 0;
    int answered = 0;
    auto senders = test::spawn_many(runtime, 300, [&](int /*index*/) {
        hub.send([&] {
            deepest = std::max(deepest, ++depth);
            slow.send([&] { hub.send([&] { ++answered; }); });
            --depth;
        });
    });
    for (const auto& sender : senders) {
        test::until_parked(sender.id());
    }
    gate.open();
    test::join_all(std::move(senders));
    CHECK(answered == 300);
    CHECK(deepest <= 33);
}

TEST_CASE("a send that gives up never runs, and one that has begun is waited for") {
    weft::Runtime runtime(test::options());
    const Context context(runtime);
    int runs = 0;
    {
        const Gate gate(context);
        CHECK_THROWS_AS(context.send([&] { ++runs; }, 1ms), weft::TimedOut);
        auto sender = runtime.spawn([&] { context.send([&] { ++runs; }); });
        test::until_parked(sender.id());
        sender.cancel();
        CHECK_THROWS_AS(sender.join(), weft::Cancelled);
    }
    auto self_cancelling = runtime.spawn([&] {
        return context.send([id = weft::this_fiber::id()] {
            weft::cancel(id);
            weft::sleep_for(1ms);
            return 5;
        });
    });
    CHECK(self_cancelling.join() == 5);

    int returns = 0;
    for (int round = 0; round < test::scaled(1000); ++round) {
        returns += test::error_of([&] { context.send([&] { ++runs; }, test::jitter(round) / 4); }) ? 0 : 1;
    }
    CHECK(context.send([&] { return runs; }) == returns);
}

TEST_CASE("a post of any size survives its poster's exit") {
    weft::Runtime runtime(test::options());
    const Context context(runtime);
    struct alignas(128) Aligned {
        int value = 100;
    };
    int sum = 0;
    const auto post_all = [&] {
        context.post([&sum, kept = std::make_unique<int>(1)] { sum += *kept; });
        context.post([&sum, large = std::array<int, 2000>{10}] { sum += large[0]; });
        context.post(
            [&sum, odd = Aligned()] { sum += reinterpret_cast<std::uintptr_t>(&odd) % 128 == 0 ? odd.value : 0; });
    };
    {
        const Gate gate(context);
        std::jthread(post_all).join();
        std::jthread(post_all).join();
        runtime.run(post_all);
    }
    flush(context);
    CHECK(sum == 333);
}

TEST_CASE("a bound holds posters back, except the context itself, until there is room or it closes") {
    weft::Runtime runtime(test::options());
    CHECK_THROWS_AS(Context(runtime, {.capacity = 0}), std::invalid_argument);
    Context context(runtime, {.capacity = 1});
    std::string log;
    {
        const Gate gate(context);
        CHECK(context.try_post([&] {
            context.post([&] { log += 'b'; });
            context.post([&] { log += 'c'; });
            log += 'a';
        }));
        auto refused = [kept = std::vector{1}] { return !kept.empty(); };
        CHECK(!context.try_post(std::move(refused)));
        CHECK_THROWS_AS(context.post(std::move(refused), 1ms), weft::TimedOut);  // NOLINT(*-use-after-move)
        CHECK(refused());                                                        // NOLINT(*-use-after-move)
    }
    flush(context);
    const Gate gate(context);
    CHECK(log == "abc");
    context.post([] {});
    auto cancelled = runtime.spawn([&] { context.post([] {}); });
    auto waiting = runtime.spawn([&] { return is_refused([&] { context.post([] {}); }); });
    test::until_parked(cancelled.id());
    test::until_parked(waiting.id());
    cancelled.cancel();
    CHECK_THROWS_AS(cancelled.join(), weft::Cancelled);
    context.close();
    CHECK(waiting.join());
}

TEST_CASE("an object is touched only inside its context, and the error names both") {
    weft::Runtime runtime(test::options());
    const Context home(runtime, {.name = "home"});
    const Context other(runtime, {.name = "other"});
    const weft::Object<std::string> text = home.create<std::string>("a");
    home.send([&] { text->append("b"); });
    text.post([](std::string& value) { value += 'c'; });
    flush(home);
    CHECK(text.send([](const std::string& value) { return value; }) == "abc");
    CHECK_THROWS_WITH(other.send([&] { text->clear(); }),
                      doctest::Contains(R"(an object of context "home" was touched from context "other")"));
    CHECK(test::fails_with(std::errc::operation_not_permitted, [&] { text.access(); }));

    const weft::Object<int> mistyped(text.handle());
    CHECK(test::fails_with(std::errc::identifier_removed, [&] { mistyped.post([](int& /*value*/) {}); }));
    CHECK(!mistyped.destroy());
    CHECK(!weft::Object<int>().is_alive());
    CHECK(weft::Object<std::string>(text.handle()).is_alive());
}

TEST_CASE("a queued message keeps its object alive, a later one is refused, and objects die inside their context") {
    weft::Runtime runtime(test::options());
    std::string log;
    auto context = std::make_unique<Context>(runtime);
    const auto messaged = context->create<Tracked>(log, 'm');
    const auto quiet = context->create<Tracked>(log, 'q');
    const auto older = context->create<Tracked>(log, 'o');
    context->create<Tracked>(log, 'n');
    {
        const Gate gate(*context);
        messaged.post([](const Tracked& self) { self.log += '1'; });
        CHECK(messaged.destroy());
        CHECK(!messaged.destroy());
        CHECK(quiet.destroy());
        CHECK(test::fails_with(std::errc::identifier_removed, [&] { messaged.post([](Tracked& /*self*/) {}); }));
        CHECK(test::fails_with(std::errc::identifier_removed, [&] { messaged.send([](Tracked& /*self*/) {}); }));
        CHECK(log.empty());
    }
    flush(*context);
    CHECK(log == "1mq");
    context.reset();
    CHECK(log == "1mqno");
    CHECK(!older.is_alive());
}

TEST_CASE("closing releases waiting senders, runs what was posted, and refuses the rest") {
    weft::Runtime runtime(test::options());
    auto context = std::make_unique<Context>(runtime, weft::ContextOptions{.name = "db"});
    const ContextRef ref = weft::find_context(context->id()).value();  // NOLINT(*-optional-access): value checks
    std::string log;
    {
        const Gate gate(ref);
        ref.post([&] { log += 'p'; });
        auto sender = runtime.spawn([&] { return is_refused([&] { ref.send([&] { log += 's'; }); }); });
        test::until_parked(sender.id());
        context->close();
        CHECK(sender.join());
        CHECK(!context->wait_until_finished(1ms));
    }
    context.reset();
    CHECK(log == "p");
    CHECK(!weft::find_context(ref.id()));
    CHECK_THROWS_WITH(ref.post([] {}), doctest::Contains(R"(context "db" is closed)"));
    CHECK(is_refused([&] { ref.send([] {}); }));
    CHECK(is_refused([&] { ref.create<int>(); }));
    CHECK(is_refused([&] { ref.add_idle([] {}); }));
    CHECK(is_refused([&] { (void)ref.add_queue({}); }));
}

TEST_CASE("every message that races with the end of its context or runtime runs or is refused") {
    for (int round = 0; round < test::scaled(200); ++round) {
        auto runtime = std::make_unique<weft::Runtime>(test::options());
        auto context = std::make_unique<Context>(*runtime);
        const auto token = std::make_shared<int>();
        const auto object = context->create<std::shared_ptr<int>>(token);
        std::atomic<int> accepted = 0;
        int ran = 0;
        const auto flood = [&, ref = ContextRef(*context)](int kind) {
            const std::error_code refusal = test::error_of([&] {
                for (int count = 0; count < 2000; ++count, ++accepted) {
                    if (kind == 0) {
                        ref.send([&] { ++ran; });
                    } else if (count % 2 == 0) {
                        ref.post([&] { ++ran; });
                    } else {
                        object.post([&](const std::shared_ptr<int>& /*value*/) { ++ran; });
                    }
                }
            });
            CHECK((!refusal || refusal == std::errc::broken_pipe || refusal == std::errc::identifier_removed));
        };
        {
            const std::array threads{std::jthread(flood, 0), std::jthread(flood, 1)};
            weft::sleep_for(test::jitter(round));
            if (round % 2 == 0) {
                runtime.reset();
            }
            if (round % 3 == 0) {
                object.destroy();
            }
            context.reset();
        }
        REQUIRE(ran == accepted);
        REQUIRE(token.use_count() == 1);
    }
}

TEST_CASE("a context may be destroyed by its own message, or as soon as a message shows that it ran") {
    weft::Runtime runtime(test::options());
    std::string log;
    auto context = std::make_unique<Context>(runtime);
    context->create<Tracked>(log, 'd');
    context->post([&] {
        context->post([&] { log += 'p'; });
        context.reset();
        log += 'e';
    });
    for (int round = 0; round < test::scaled(1000); ++round) {
        auto brief = std::make_unique<Context>(runtime);
        weft::Event ran;
        const auto poster = runtime.spawn([&, target = brief.get()] { target->post([&] { ran.set(); }); });
        ran.wait();
        brief.reset();
    }
    CHECK(runtime.drain());
    CHECK(log == "epd");
}

TEST_CASE("stopping a runtime cancels a waiting message and closes its contexts") {
    auto runtime = std::make_unique<weft::Runtime>(test::options());
    Context busy(*runtime);
    const Context idle(*runtime);
    const Gate gate(busy);
    bool ran = false;
    busy.post([&] { ran = true; });
    runtime->request_stop();
    CHECK(busy.wait_until_finished());
    CHECK(ran);
    CHECK(is_refused([&] { idle.post([] {}); }));
    runtime.reset();
    CHECK(is_refused([&] { idle.send([] {}); }));
}

TEST_CASE("each scheduler has a context of its own, which ends with the runtime") {
    std::string log;
    auto runtime = std::make_unique<weft::Runtime>(test::options());
    for (std::size_t index = 0; index < runtime->scheduler_count(); ++index) {
        const ContextRef context = weft::scheduler_context(*runtime, index);
        CHECK(context.id() == weft::scheduler_context(*runtime, index).id());
        CHECK(context.send([] { return weft::sleep_for(10us), weft::this_fiber::scheduler(); }) == index);
    }
    CHECK_THROWS_AS(weft::scheduler_context(*runtime, runtime->scheduler_count()), std::invalid_argument);
    const ContextRef first = weft::scheduler_context(*runtime, 0);
    first.create<Tracked>(log, 'd');
    runtime.reset();
    CHECK(log == "d");
    CHECK(is_refused([&] { first.post([] {}); }));
}

TEST_CASE("a runtime or a running thread calls idle and periodic callbacks until they end") {
    weft::Runtime runtime(test::options());
    Context by_runtime(runtime);
    Context by_thread(weft::own_threads);
    const std::jthread thread([&] { by_thread.run(); });
    for (const Context* context : {&by_runtime, &by_thread}) {
        const weft::CallbackId distant = context->add_periodic(1h, [] {});
        flush(*context);
        weft::Latch calls(6);
        const auto thrice = [&, left = 3]() mutable {
            CHECK(context->is_current());
            calls.count_down();
            return --left != 0;
        };
        const auto start = weft::Clock::now();
        context->add_periodic(1ms, thrice);
        context->add_idle(thrice);
        calls.wait();
        CHECK(weft::Clock::now() - start >= 3ms);
        CHECK(context->remove_callback(distant));
        CHECK(!context->remove_callback(distant));
        CHECK_THROWS_AS(context->add_periodic(0s, [] {}), std::invalid_argument);
    }
    by_thread.close();
    CHECK(runtime.drain());  // no fiber stays for a context with nothing to do
}

TEST_SUITE_END();
TEST_SUITE_BEGIN("once");

TEST_CASE("a context's queues behave as a model does") {
    for (unsigned seed = 0; seed < 50; ++seed) {
        CAPTURE(seed);
        std::mt19937 random(seed);
        struct Queue {
            ContextRef ref;
            std::size_t capacity;
            std::vector<int> model{};
        };
        std::vector<int> ran;
        Context context(weft::own_threads, {.capacity = 4});
        std::multimap<int, Queue, std::greater<>> queues{{0, {.ref = ContextRef(context), .capacity = 4}}};
        for (int step = 0; step < 300; ++step) {
            if (const auto choice = random() % 40; choice == 0) {
                const weft::QueueOptions options{.priority = static_cast<int>(random() % 5) - 2,
                                                 .capacity = 1 + (random() % 6)};
                queues.insert(
                    {options.priority, {.ref = context.add_queue(options), .capacity = options.capacity.value_or(0)}});
            } else if (choice < 36) {
                Queue& queue = std::next(queues.begin(), static_cast<long>(random() % queues.size()))->second;
                const bool has_room = queue.model.size() < queue.capacity;
                REQUIRE(queue.ref.try_post([&ran, step] { ran.push_back(step); }) == has_room);
                if (has_room) {
                    queue.model.push_back(step);
                }
            } else {
                std::vector<int> expected;
                for (auto& [priority, queue] : queues) {
                    std::ranges::copy(std::exchange(queue.model, {}), std::back_inserter(expected));
                }
                REQUIRE(context.process() == expected.size());
                REQUIRE(std::exchange(ran, {}) == expected);
            }
        }
    }
}

TEST_CASE("own threads take turns, process returns despite endless messages, and the owner runs what is left") {
    std::string log;
    {
        Context context(weft::own_threads);
        const ContextRef urgent = context.add_queue({.priority = 1});
        context.enter([&] {
            context.create<Tracked>(log, 'd');
            context.post([&] { log += 'a'; });
            std::jthread([&] {
                CHECK(context.process() == 0);
                CHECK_THROWS_AS(context.enter([] {}, 1ms), weft::TimedOut);
                CHECK(!context.run(1ms));
            }).join();
            CHECK(test::fails_with(std::errc::resource_deadlock_would_occur, [&] { context.run(); }));
        });
        bool goes_on = true;
        std::function<void()> again = [&] { goes_on ? urgent.post(again) : void(); };
        urgent.post(again);
        CHECK(context.process() > 0);
        CHECK(log.empty());
        goes_on = false;
        context.process();
        context.post([&] { log += 'b'; });
    }
    CHECK(log == "abd");

    weft::Runtime runtime({.schedulers = 1});
    CHECK(test::fails_with(std::errc::operation_not_permitted, [&] { Context(runtime).process(); }));
}

TEST_CASE("an exception from a post or a callback goes to the failure handler, and the context goes on") {
    int reports = 0;
    const auto previous = weft::set_failure_handler(
        [&](const weft::Failure& failure) { reports += failure.kind == weft::Failure::Kind::message ? 1 : 0; });
    Context context(weft::own_threads);
    const auto fail = [] { throw std::runtime_error("unheard"); };
    context.post(fail);
    const weft::CallbackId thrower = context.add_idle(fail);
    context.add_idle([&] {
        CHECK(!context.remove_callback(thrower));
        context.close();
    });
    CHECK(context.run());
    CHECK(reports == 2);
    weft::set_failure_handler(previous);
}

TEST_CASE("sending and posting allocate nothing in the steady state") {
    steady_state.check_passes();
}

TEST_SUITE_END();
