#pragma once

#include <sys/socket.h>

#include <string_view>

#include <weft/net/address.hpp>

namespace weft::os {

/// An address in the kernel's form.
struct SocketAddress {
    /// Room for the kernel to fill in.
    SocketAddress() = default;
    explicit SocketAddress(const net::Address& address) noexcept;
    explicit SocketAddress(std::string_view unix_name) noexcept;

    net::Address to_address() const noexcept;
    sockaddr* get() noexcept { return reinterpret_cast<sockaddr*>(&storage); }

    sockaddr_storage storage{};
    socklen_t size = sizeof storage;
};

}  // namespace weft::os
