// What every I/O wait has in common: it parks, times out, can be cancelled and closed under, and loses nothing.

#include <csignal>
#include <functional>
#include <memory>
#include <stop_token>
#include <string_view>
#include <thread>

#include <weft/buffered_reader.hpp>
#include <weft/cancellation.hpp>
#include <weft/file.hpp>
#include <weft/net/udp.hpp>
#include <weft/net/unix.hpp>
#include <weft/pipe.hpp>
#include <weft/readiness.hpp>
#include <weft/signal_set.hpp>

#include "io/descriptors.hpp"
#include "support/sockets.hpp"
#include "support/support.hpp"

using namespace std::chrono_literals;
using weft::Deadline;
using weft::File;
using weft::Pipe;
using weft::net::TcpListener;
using weft::net::TcpStream;
using weft::net::UdpSocket;
using weft::net::UnixDatagramSocket;
using weft::net::UnixListener;
using weft::net::UnixStream;

namespace {

constexpr std::size_t more_than_fits = std::size_t{1} << 20U;

template <class T>
std::shared_ptr<T> share(T value) {
    return std::make_shared<T>(std::move(value));
}

Pipe tcp_ends() {
    test::TcpPair pair;
    pair.client.set_send_buffer_size(16384);
    return {.reader = std::move(pair.server), .writer = std::move(pair.client)};
}

Pipe unix_ends() {
    auto [reader, writer] = UnixStream::pair();
    return {.reader = std::move(reader), .writer = std::move(writer)};
}

struct StreamKind {
    std::string name;
    Pipe (*open)();
};

std::vector<StreamKind> stream_kinds() {
    return {
        {.name = "TCP", .open = tcp_ends}, {.name = "Unix", .open = unix_ends}, {.name = "pipe", .open = Pipe::open}};
}

/// A call that cannot finish until it is released.
struct Stuck {
    std::string name;
    std::function<void(Deadline)> call;
    std::function<void()> release{};
    /// What the call waits on, if that can be closed.
    const weft::IoObject* object = nullptr;
};

void add_stream_calls(std::vector<Stuck>& calls, const StreamKind& kind) {
    const auto quiet = share(kind.open());
    calls.push_back({kind.name + " read",
                     [quiet](Deadline deadline) { quiet->reader.read(std::string(1, ' '), deadline); },
                     [quiet] { quiet->writer.write_all("x"); }, &quiet->reader});
    const auto lines = share(kind.open());
    lines->writer.write_all("half a ");
    calls.push_back({kind.name + " read_line",
                     [lines](Deadline deadline) { weft::BufferedReader(lines->reader).read_line(80, deadline); },
                     [lines] { lines->writer.write_all("line\n"); }, &lines->reader});
    const auto plain = share(kind.open());
    calls.push_back(
        {kind.name + " write",
         [plain](Deadline deadline) { plain->writer.write_all(std::string(more_than_fits, 'x'), deadline); },
         [plain] { test::read_text(plain->reader, more_than_fits); }, &plain->writer});
    const auto vectored = share(kind.open());
    calls.push_back({kind.name + " vectored write",
                     [vectored](Deadline deadline) {
                         const std::string half(more_than_fits / 2, 'x');
                         vectored->writer.write_all({half, half}, deadline);
                     },
                     [vectored] { test::read_text(vectored->reader, more_than_fits); }, &vectored->writer});
}

void add_connection_calls(std::vector<Stuck>& calls) {
    const auto tcp = share(test::listen());
    calls.push_back({"TCP accept", [tcp](Deadline deadline) { tcp->accept(deadline); },
                     [tcp] { test::connect(tcp->port()); }, tcp.get()});
    // It has no release, which would take the second that the system waits before it sends another SYN.
    const auto full_tcp = share(TcpListener::bind("127.0.0.1", 0, {.backlog = 0}));
    const auto queued = share(test::connect(full_tcp->port()));
    weft::wait_readable(full_tcp->native_handle());
    calls.push_back({"TCP connect", [full_tcp, queued](Deadline deadline) {
                         TcpStream::connect(full_tcp->local_address(), deadline);
                     }});

    const std::string name = test::abstract_name();
    const auto listener = share(UnixListener::bind(name));
    calls.push_back({"Unix accept", [listener](Deadline deadline) { listener->accept(deadline); },
                     [name] { UnixStream::connect(name); }, listener.get()});
    const std::string full_name = test::abstract_name();
    const auto full = share(UnixListener::bind(full_name, 0));
    UnixStream::connect(full_name);
    calls.push_back({"Unix connect", [full_name](Deadline deadline) { UnixStream::connect(full_name, deadline); },
                     [full] { full->accept(); }});
}

void add_datagram_calls(std::vector<Stuck>& calls) {
    const auto udp = share(UdpSocket::bind("127.0.0.1", 0));
    calls.push_back({"UDP receive", [udp](Deadline deadline) { udp->receive_from(std::string(1, ' '), deadline); },
                     [udp] { udp->send_to("x", udp->local_address()); }, udp.get()});
    const auto full = share(UnixDatagramSocket::pair());
    while (!test::error_of([&] { full->first.send("x", 0s); })) {
    }
    calls.push_back({"Unix datagram send", [full](Deadline deadline) { full->first.send("x", deadline); },
                     [full] {
                         while (!test::error_of([&] { full->second.receive(std::string(1, ' '), 0s); })) {
                         }
                     },
                     &full->first});
}

void add_fifo_calls(std::vector<Stuck>& calls) {
    const auto fifo = [] {
        auto directory = std::make_shared<test::TemporaryDirectory>();
        return std::pair(directory, directory->make_fifo());
    };
    const auto unread = fifo();
    calls.push_back({"FIFO open",
                     [unread](Deadline deadline) { File::open(unread.second, weft::OpenMode::write, deadline); },
                     [unread, reader = share(File())] { *reader = File::open(unread.second); }});
    const auto unwritten = fifo();
    const auto reader = share(File::open(unwritten.second));
    calls.push_back({"FIFO read", [reader](Deadline deadline) { reader->read(std::string(1, ' '), deadline); },
                     [unwritten] { File::open(unwritten.second, weft::OpenMode::write).write_all("x"); },
                     reader.get()});
    const auto filled = fifo();
    const auto drain = share(File::open(filled.second));
    const auto writer = share(File::open(filled.second, weft::OpenMode::write));
    calls.push_back(
        {"FIFO write", [writer](Deadline deadline) { writer->write_all(std::string(more_than_fits, 'x'), deadline); },
         [drain] { CHECK(weft::BufferedReader(*drain).read_exact(std::string(more_than_fits, ' '))); }, writer.get()});
}

void add_foreign_calls(std::vector<Stuck>& calls) {
    const auto empty = std::make_shared<test::RawPipe>();
    calls.push_back({"wait_readable",
                     [empty](Deadline deadline) { weft::wait_readable(empty->reader.get(), deadline); },
                     [empty] { CHECK(empty->put()); }});
    const auto full = std::make_shared<test::RawPipe>();
    REQUIRE(fcntl(full->writer.get(), F_SETPIPE_SZ, 1) > 0);  // one page, which any byte takes up
    REQUIRE(full->put());
    calls.push_back({"wait_writable", [full](Deadline deadline) { weft::wait_writable(full->writer.get(), deadline); },
                     [full] { CHECK(full->take()); }});
    const auto signals = std::make_shared<weft::SignalSet>(std::initializer_list<int>{SIGUSR1});
    calls.push_back(
        {"signal", [signals](Deadline deadline) { signals->wait(deadline); }, [] { CHECK(std::raise(SIGUSR1) == 0); }});
}

void for_each_stuck_call(const std::function<void(const Stuck&)>& check) {
    std::vector<Stuck> calls;
    for (const StreamKind& kind : stream_kinds()) {
        add_stream_calls(calls, kind);
    }
    add_connection_calls(calls);
    add_datagram_calls(calls);
    add_fifo_calls(calls);
    add_foreign_calls(calls);
    for (const Stuck& stuck : calls) {
        if (weft::this_fiber::id() == weft::FiberId{}) {
            INFO(stuck.name);
            check(stuck);
        } else {
            check(stuck);
        }
    }
}

enum class On : std::uint8_t { fiber, thread };

/// Starts a call, and returns once it is parked.
class Parked {
public:
    Parked(weft::Runtime& runtime, On on, const std::function<void(Deadline)>& call) {
        if (on == On::fiber) {
            fiber_ = runtime.spawn([this, call] { run(call); });
        } else {
            thread_ = std::jthread(
                [this, call](const std::stop_token& stop) { weft::with_stop_token(stop, [&] { run(call); }); });
        }
        test::until([this] {
            const char* const reason = waiter_ != nullptr ? waiter_.load()->waiting_for() : nullptr;
            return reason != nullptr && std::string_view(reason) != "blocking call";
        });
    }

    void cancel() {
        if (thread_.joinable()) {
            thread_.request_stop();
        } else {
            fiber_.cancel();
        }
    }

    /// Rethrows what the call threw.
    void join() {
        if (thread_.joinable()) {
            thread_.join();
        } else {
            fiber_.join();
        }
        if (error_) {
            std::rethrow_exception(error_);
        }
    }

private:
    void run(const std::function<void(Deadline)>& call) {
        waiter_ = &weft::detail::Waiter::current();
        try {
            call({});
        } catch (...) {
            error_ = std::current_exception();
        }
    }

    std::atomic<weft::detail::Waiter*> waiter_{nullptr};
    std::exception_ptr error_;
    weft::Fiber<> fiber_;
    std::jthread thread_;
};

/// Makes a call while a deadline or a cancellation, by turns, races it. False if the call lost.
bool race(weft::Runtime& runtime, int round, const std::function<void(Deadline)>& call) {
    bool finished = false;
    const auto attempt = [&](Deadline deadline) {
        call(deadline);
        finished = true;
    };
    try {
        if (round % 3 == 0) {
            attempt(test::jitter(round));
        } else if (round % 3 == 1) {
            weft::with_deadline(test::jitter(round), [&] { attempt({}); });
        } else {
            auto fiber = runtime.spawn([&] { attempt({}); });
            weft::sleep_for(test::jitter(round));
            fiber.cancel();
            fiber.join();
        }
    } catch (const weft::TimedOut&) {
        CHECK_FALSE(finished);
    } catch (const weft::Cancelled&) {
        CHECK_FALSE(finished);
    }
    return finished;
}

/// Slow for the first quarter, so that the reader waits, and then fast, so that the writer does.
void write_in_races(weft::Runtime& runtime, const weft::Stream& stream, std::string_view left) {
    const std::size_t fast_part = left.size() / 4 * 3;
    std::string piece;
    for (int round = 0; !left.empty(); ++round) {
        piece = left.substr(0, left.size() > fast_part ? 1000 : 15'000);
        race(runtime, round, [&](Deadline deadline) {
            const std::string_view whole = piece;
            left.remove_prefix(round % 4 == 0 ? stream.write({whole.substr(0, 1), whole.substr(1)}, deadline)
                                              : stream.write(whole, deadline));
        });
        piece.assign(piece.size(), '?');  // a write that outlived its call would send these
        if (left.size() > fast_part) {
            weft::sleep_for(test::jitter(round * 7));
        }
    }
    stream.close();
}

void check_numbered_bytes_arrive(weft::Runtime& runtime, const Pipe& ends, const std::string& sent) {
    const std::string untouched(3000, '?');
    std::string buffer = untouched;
    std::vector<std::string> abandoned;
    std::string received;
    weft::Fiber<> writer;
    for (int round = 0, got = -1; got != 0; ++round) {
        if (race(runtime, round,
                 [&](Deadline deadline) { got = static_cast<int>(ends.reader.read(buffer, deadline)); })) {
            received.append(buffer, 0, static_cast<std::size_t>(got));
            buffer = untouched;
        } else if (abandoned.size() < 100) {
            abandoned.push_back(std::exchange(buffer, untouched));  // the move keeps the memory where it is
        }
        if (round == 0) {
            writer = runtime.spawn([&] { write_in_races(runtime, ends.writer, sent); });
        }
    }
    writer.join();
    CHECK((received == sent));
    CHECK(std::ranges::count(abandoned, untouched) == std::ssize(abandoned));
}

}  // namespace

TEST_SUITE_BEGIN("each");

TEST_CASE("no I/O wait stalls the only scheduler, and each ends when it is released") {
    weft::Runtime runtime(test::options(1));
    for (const On on : {On::fiber, On::thread}) {
        runtime.run([&] {
            for_each_stuck_call([&](const Stuck& stuck) {
                Parked parked(runtime, stuck.release ? on : On::fiber, stuck.call);
                if (stuck.release) {
                    stuck.release();
                    CHECK_NOTHROW(parked.join());
                }
            });
        });
    }
}

TEST_CASE("every I/O wait times out, never early, by its own deadline or by one around it") {
    test::in_fiber_and_thread([](weft::Runtime&) {
        for_each_stuck_call([](const Stuck& stuck) {
            const Deadline own(2ms);
            CHECK_THROWS_AS(stuck.call(own), weft::TimedOut);
            CHECK(own.has_passed());
            const Deadline around(2ms);
            CHECK_THROWS_AS(weft::with_deadline(around, [&] { stuck.call(std::chrono::hours::max()); }),
                            weft::TimedOut);
            CHECK(around.has_passed());
            CHECK_THROWS_AS(stuck.call(std::chrono::hours::min()), weft::TimedOut);
        });
    });
}

TEST_CASE("every I/O wait is cancelled with its fiber, and by a stop token on a thread") {
    weft::Runtime runtime(test::options());
    for (const On on : {On::fiber, On::thread}) {
        for_each_stuck_call([&](const Stuck& stuck) {
            Parked parked(runtime, on, stuck.call);
            parked.cancel();
            CHECK_THROWS_AS(parked.join(), weft::Cancelled);
        });
    }
}

TEST_CASE("close fails a parked call, which never touches the next owner of the number") {
    weft::Runtime runtime(test::options());
    for (const On on : {On::fiber, On::thread}) {
        for_each_stuck_call([&](const Stuck& stuck) {
            if (stuck.object == nullptr) {
                return;
            }
            const auto [successor, peer] = UnixStream::pair();
            peer.write_all("new");
            const int number = stuck.object->native_handle();
            Parked parked(runtime, on, stuck.call);
            stuck.object->close();
            const weft::os::Descriptor reused(fcntl(successor.native_handle(), F_DUPFD_CLOEXEC, number));
            CHECK(reused.get() == number);
            CHECK(test::fails_with(std::errc::bad_file_descriptor, [&] { parked.join(); }));
            CHECK(test::read_text(successor, 3) == "new");
            CHECK_THROWS_AS(peer.read(std::string(1, ' '), 0s), weft::TimedOut);
        });
    }
}

TEST_CASE("close races busy readers and writers while the numbers are reused all round") {
    weft::Runtime runtime(test::options());
    test::join_all(test::spawn_many(runtime, 12, [](int index) {
        const std::string own(100, static_cast<char>('a' + index));
        for (int round = 0; round < test::scaled(30); ++round) {
            const Pipe ends = stream_kinds()[static_cast<std::size_t>(round % 3)].open();
            auto writer = weft::spawn([&] {
                while (!test::error_of([&] { ends.writer.write_all(own); })) {
                }
            });
            auto reader = weft::spawn([&] {
                for (;;) {
                    REQUIRE(test::read_text(ends.reader, own.size()) == own);
                }
            });
            weft::sleep_for(test::jitter(round));
            ends.reader.close();
            CHECK(test::fails_with(std::errc::bad_file_descriptor, [&] { reader.join(); }));
            ends.writer.close();
            writer.join();
        }
    }));
}

TEST_CASE("timeouts and cancellation race numbered bytes: each arrives once, and none in an abandoned buffer") {
    weft::Runtime runtime(test::options());
    const std::string sent = test::numbered_bytes(400'000);
    for (const StreamKind& kind : stream_kinds()) {
        // Many at once, so that their calls are batched.
        auto fibers = test::spawn_many(runtime, test::is_sanitized() ? 6 : 24,
                                       [&](int) { check_numbered_bytes_arrive(runtime, kind.open(), sent); });
        check_numbered_bytes_arrive(runtime, kind.open(), sent);
        test::join_all(std::move(fibers));
    }
}

TEST_CASE("timeouts and cancellation race accepts, datagrams, lines and FIFO reads, and lose none") {
    test::in_fiber_and_thread([](weft::Runtime& runtime) {
        const auto check_each_arrives = [&](const std::function<void(const std::string&)>& send,
                                            const std::function<std::string(Deadline)>& receive) {
            constexpr int count = 60;
            auto sender = runtime.spawn([&] {
                for (int index = 0; index < count; ++index) {
                    weft::sleep_for(test::jitter(index * 7));
                    send(std::to_string(100 + index));
                }
            });
            for (int index = 0, round = 0; index < count; ++round) {
                race(runtime, round, [&](Deadline deadline) {
                    const std::string received = receive(deadline);
                    REQUIRE(received == std::to_string(100 + index++));
                });
            }
            sender.join();
        };

        const std::string name = test::abstract_name();
        const auto listener = UnixListener::bind(name);
        check_each_arrives([&](const std::string& text) { UnixStream::connect(name).write_all(text); },
                           [&](Deadline deadline) {
                               const UnixStream stream = listener.accept(deadline);
                               const weft::Shield shield;
                               return test::read_text(stream);
                           });

        const auto udp = UdpSocket::bind("127.0.0.1", 0);
        check_each_arrives([&](const std::string& text) { udp.send_to(text, udp.local_address()); },
                           [&](Deadline deadline) {
                               std::string text(3, ' ');
                               udp.receive(text, deadline);
                               return text;
                           });

        const test::TemporaryDirectory directory;
        const File fifo = File::open(directory.make_fifo(), weft::OpenMode::read_write);
        weft::BufferedReader lines(fifo);
        check_each_arrives(
            [&](const std::string& text) {
                fifo.write_all(text);
                fifo.write_all("\n");
            },
            [&](Deadline deadline) { return lines.read_line(80, deadline).value_or(""); });
    });
}

TEST_SUITE_END();
