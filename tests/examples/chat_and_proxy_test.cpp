#include <csignal>

#include <weft/buffered_reader.hpp>
#include <weft/readiness.hpp>

#include "examples/running_server.hpp"
#include "support/process.hpp"
#include "support/sockets.hpp"
#include "support/support.hpp"

using namespace std::chrono_literals;
using test::RunningServer;
using weft::net::TcpListener;
using weft::net::TcpStream;

namespace {

const char* const chat_server = WEFT_EXAMPLES_DIR "/chat_server";
const char* const tcp_proxy = WEFT_EXAMPLES_DIR "/tcp_proxy";

RunningServer proxy_to(const TcpListener& target, const char* connect_seconds = "60", const char* idle_seconds = "60") {
    return RunningServer({tcp_proxy, "0", "127.0.0.1", std::to_string(target.port()), connect_seconds, idle_seconds});
}

struct Guest {
    explicit Guest(const RunningServer& server) : stream(server.connect()), greeting(hear()) {}

    std::string hear() { return reader.read_line().value_or("(the end)"); }

    TcpStream stream;
    weft::BufferedReader reader{stream};
    std::string greeting;
};

bool is_reset(const TcpStream& stream) {
    return test::fails_with(std::errc::connection_reset, [&] { test::read_text(stream); });
}

/// The reset may come so soon that connect is the one to report it.
bool resets_a_client(const RunningServer& server) {
    return test::fails_with(std::errc::connection_reset, [&] { test::read_text(server.connect()); });
}

}  // namespace

TEST_CASE("the chat server passes lines to the other guests, and stops with guests present") {
    for (const int signal : {SIGINT, SIGTERM}) {
        RunningServer server({chat_server, "0"});
        Guest first(server);
        Guest second(server);
        CHECK(second.greeting == "* you are guest 2");
        CHECK(first.hear() == "* guest 2 joined");
        first.stream.write_all("hello\r\n");
        CHECK(second.hear() == "guest 1: hello");
        second.stream.write_all("bye\n");
        second.stream.close();
        CHECK(first.hear() == "guest 2: bye");
        CHECK(first.hear() == "* guest 2 left");
        CHECK(server.stop(signal).empty());
        CHECK(first.hear() == "(the end)");
    }
}

TEST_CASE("the chat server delivers a burst of more lines than an outbox holds") {
    RunningServer server({chat_server, "0"});
    const Guest speaker(server);
    Guest listener(server);
    constexpr int lines = 2000;
    speaker.stream.write_all(std::string(lines, '\n'));
    for (int line = 0; line < lines; ++line) {
        REQUIRE(listener.hear() == "guest 1: ");
    }
    CHECK(server.stop(SIGINT).empty());
}

TEST_CASE("the chat server drops a guest who does not read or never ends a line, and the rest talk on") {
    RunningServer server({chat_server, "0"});
    const Guest deaf(server);
    const Guest speaker(server);
    Guest listener(server);
    const std::string text(1000, 'x');
    bool deaf_has_left = false;
    for (int line = 0; line < 50'000 && !deaf_has_left; ++line) {
        speaker.stream.write_all({text, "\n"});
        std::string heard = listener.hear();
        deaf_has_left = heard == "* guest 1 left";
        REQUIRE((deaf_has_left ? listener.hear() : heard) == "guest 2: " + text);
    }
    CHECK(deaf_has_left);
    speaker.stream.write_all({text, text});
    CHECK(listener.hear() == "* guest 2 left");
    CHECK(test::contains(server.stop(SIGTERM), "limit of 1024 bytes"));
}

TEST_CASE("the proxy relays both ways and passes on a half-close from either side") {
    const TcpListener target = test::listen();
    RunningServer proxy = proxy_to(target);
    const std::string answer = test::numbered_bytes(std::size_t{2} << 20U);
    for (const bool client_ends_first : {true, false}) {
        const TcpStream client = proxy.connect();
        const TcpStream server = target.accept();
        const TcpStream& first = client_ends_first ? client : server;
        const TcpStream& second = client_ends_first ? server : client;
        first.write_all("question");
        first.shutdown_write();
        CHECK(test::read_text(second) == "question");
        test::in_fiber([&] {
            auto reader = weft::spawn([&] { return test::read_text(first); });
            second.write_all(answer);
            second.close();
            CHECK((reader.join() == answer));
        });
    }
    CHECK(proxy.stop(SIGINT).empty());
}

TEST_CASE("the proxy resets both sides of an idle connection, and of one that is open when it stops") {
    const TcpListener target = test::listen();
    RunningServer impatient = proxy_to(target, "60", "0.05");
    const auto start = weft::Clock::now();
    CHECK(resets_a_client(impatient));
    CHECK(weft::Clock::now() - start >= 50ms);
    CHECK(is_reset(target.accept()));
    CHECK(test::contains(impatient.stop(SIGTERM), "idle"));

    RunningServer patient = proxy_to(target);
    const TcpStream client = patient.connect();
    const TcpStream server = target.accept();
    client.write_all("x");
    CHECK(test::read_text(server, 1) == "x");
    CHECK(patient.stop(SIGTERM).empty());
    CHECK(is_reset(client));
    CHECK(is_reset(server));
}

TEST_CASE("the proxy gives up on a target that does not answer, and goes on serving") {
    const auto target = TcpListener::bind("127.0.0.1", 0, {.backlog = 0});
    const TcpStream fills_the_backlog = test::connect(target.port());
    weft::wait_readable(target.native_handle());
    RunningServer proxy = proxy_to(target, "0.02");
    CHECK(resets_a_client(proxy));
    CHECK(resets_a_client(proxy));
    CHECK(test::contains(proxy.stop(SIGTERM), "cannot connect to " + target.local_address().to_string()));
}

TEST_CASE("the chat server and the proxy explain bad arguments") {
    const auto complains = [](std::vector<std::string> command, const char* about) {
        const test::Outcome outcome = test::Process(std::move(command)).finish();
        return outcome.exit_code == 1 && test::contains(outcome.output, about);
    };
    CHECK(complains({chat_server}, "usage"));
    CHECK(complains({chat_server, "65536"}, "PORT must be a number from 0 to 65535"));
    CHECK(complains({tcp_proxy, "0"}, "usage"));
    CHECK(complains({tcp_proxy, "0", "127.0.0.1", "80x"}, "TARGET_PORT"));
    CHECK(complains({tcp_proxy, "0", "127.0.0.1", "1", "nan"}, "CONNECT_SECONDS"));
    CHECK(complains({tcp_proxy, "0", "127.0.0.1", "1", "1", "-1"}, "IDLE_SECONDS"));
}
