#pragma once

#include <array>
#include <cstddef>
#include <string>

#include <weft/net/tcp.hpp>

namespace test {

inline weft::net::TcpListener listen() {
    return weft::net::TcpListener::bind("127.0.0.1", 0);
}

inline weft::net::TcpStream connect(std::uint16_t port) {
    return weft::net::TcpStream::connect("127.0.0.1", port);
}

/// The two ends of a connection on loopback.
struct TcpPair {
    TcpPair() {
        const auto listener = listen();
        client = connect(listener.port());
        server = listener.accept();
    }

    weft::net::TcpStream client;
    weft::net::TcpStream server;
};

/// Reads until it has `most` bytes or the stream ends.
inline std::string read_text(const weft::Stream& stream, std::size_t most = SIZE_MAX) {
    std::string text;
    std::array<char, 4096> buffer{};
    while (const std::size_t got = stream.read({buffer.data(), std::min(buffer.size(), most - text.size())})) {
        text.append(buffer.data(), got);
    }
    return text;
}

/// Bytes in which a loss, a repeat or a swap shows.
inline std::string numbered_bytes(std::size_t size) {
    std::string bytes(size, '\0');
    for (std::size_t index = 0; index < size; ++index) {
        bytes[index] = static_cast<char>(index % 251);
    }
    return bytes;
}

}  // namespace test
