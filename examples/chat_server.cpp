// A chat room: each line that a guest sends goes to all the others. Run `chat_server 7000`, then `nc 127.0.0.1 7000`.

#include <chrono>
#include <csignal>
#include <cstdint>
#include <iostream>
#include <mutex>
#include <string>
#include <vector>

#include <weft/weft.hpp>

#include "arguments.hpp"

namespace {

constexpr std::size_t longest_line = 1024;
constexpr std::size_t outbox_lines = 256;

struct Guest {
    std::string name;
    weft::Channel<std::string> outbox{outbox_lines};
};

class Room {
public:
    void enter(Guest& guest) {
        const std::lock_guard guard(mutex_);
        guest.name = fmt::format("guest {}", ++arrivals_);
        guest.outbox.send("* you are " + guest.name + '\n');
        tell_others(guest, "* " + guest.name + " joined\n");
        guests_.push_back(&guest);
    }

    void say(const Guest& guest, const std::string& text) {
        const std::lock_guard guard(mutex_);
        tell_others(guest, guest.name + ": " + text + '\n');
    }

    void leave(Guest& guest) {
        guest.outbox.close();  // first: a speaker who holds the mutex may be waiting for room in it
        const std::lock_guard guard(mutex_);
        std::erase(guests_, &guest);
        tell_others(guest, "* " + guest.name + " left\n");
    }

private:
    void tell_others(const Guest& speaker, const std::string& line) {
        for (Guest* guest : guests_) {
            if (guest != &speaker) {
                guest->outbox.send(line);
            }
        }
    }

    weft::Mutex mutex_;
    std::vector<Guest*> guests_;
    std::uint64_t arrivals_ = 0;
};

/// Never waits for the client, so no speaker does either. One so far behind that the system's buffers are full times
/// out, and is dropped.
void deliver(Guest& guest, const weft::Stream& connection) {
    for (std::string& lines : guest.outbox) {
        for (std::size_t waiting = guest.outbox.size(); waiting > 0; --waiting) {
            lines += guest.outbox.receive().value_or("");  // one write catches up with a burst
        }
        connection.write_all(lines, std::chrono::seconds(0));
    }
}

void serve(Room& room, const weft::Stream& connection) {
    Guest guest;
    room.enter(guest);
    try {
        weft::scope([&](weft::Scope& scope) {
            scope.spawn([&] { deliver(guest, connection); });
            weft::BufferedReader reader(connection);
            while (const auto line = reader.read_line(longest_line)) {
                room.say(guest, *line);
            }
            scope.cancel();
        });
    } catch (const std::system_error& error) {
        std::cerr << guest.name + " was dropped: " + error.what() + '\n';
    } catch (...) {
        room.leave(guest);
        throw;
    }
    room.leave(guest);
}

}  // namespace

int main(int argc, char** argv) try {
    if (argc != 2) {
        throw std::invalid_argument("usage: chat_server PORT\nIt listens on 127.0.0.1; port 0 picks a free one.");
    }
    const auto port = parse_number<std::uint16_t>("PORT", argv[1], 0, 65535);

    const weft::SignalSet stop_signals{SIGINT, SIGTERM};
    weft::Runtime runtime;
    Room room;
    const weft::net::TcpServer server(runtime, weft::net::TcpListener::bind("127.0.0.1", port),
                                      [&room](weft::net::Connection& connection) { serve(room, connection); });
    std::cout << "listening on " << server.local_address().to_string() << '\n' << std::flush;
    stop_signals.wait();
} catch (const std::exception& error) {
    std::cerr << error.what() << '\n';
    return 1;
}
