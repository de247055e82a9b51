#pragma once

#include <cstddef>
#include <span>

namespace weft::os {

std::size_t page_size() noexcept;

/// Address space for stacks, which uses no memory until touched. Empty if refused.
std::span<std::byte> reserve_stack_memory(std::size_t size) noexcept;
void release_memory(std::span<std::byte> memory) noexcept;

/// Makes any access fault. False if refused.
bool install_guard(std::span<std::byte> memory) noexcept;

/// Frees the pages and keeps the addresses, and any guards among them.
void discard_pages(std::span<std::byte> memory) noexcept;

/// What a user can raise when reserve_stack_memory or install_guard is refused.
const char* stack_memory_limits() noexcept;

}  // namespace weft::os
