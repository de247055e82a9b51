#pragma once

#include <cstddef>
#include <optional>
#include <span>
#include <string>
#include <system_error>
#include <thread>
#include <vector>

namespace weft::os {

/// The cores that the calling thread may run on. Never empty.
std::vector<std::size_t> allowed_cores();

/// The tightest CPU quota on the process, in cores. `root` is put before every path read.
std::optional<double> cpu_quota(const std::string& root = {});

/// How many threads can make progress at once, given the two limits above.
std::size_t usable_cores(const std::string& root = {});

std::error_code confine_thread(std::thread& thread, std::span<const std::size_t> cores) noexcept;

}  // namespace weft::os
