// A filter that turns numeric log records into text on every core, and writes them in the order that it read them.
//
//   $ echo '1700000000123456 2 17 0.25' | log_formatter
//   2023-11-14 22:13:20.123456 warning 17.000 0.250

#include <algorithm>
#include <array>
#include <charconv>
#include <chrono>
#include <cstddef>
#include <cstdint>
#include <iostream>
#include <iterator>
#include <optional>
#include <stdexcept>
#include <string>
#include <string_view>
#include <vector>

#include <fmt/core.h>
#include <CLI/CLI.hpp>

#include <weft/weft.hpp>

namespace {

constexpr std::array<std::string_view, 4> levels{"debug", "info", "warning", "error"};
constexpr std::string_view blanks = " \t\r";
constexpr std::int64_t start_of_year_10000 = 253'402'300'800'000'000;

/// Consumes the next field if it is a number.
template <class Number>
std::optional<Number> take_number(std::string_view& rest) {
    const std::string_view from = rest.substr(std::min(rest.find_first_not_of(blanks), rest.size()));
    const std::string_view field = from.substr(0, from.find_first_of(blanks));
    Number number{};
    const auto [end, error] = std::from_chars(field.begin(), field.end(), number);
    if (error != std::errc() || end != field.end()) {
        return std::nullopt;
    }
    rest = from.substr(field.size());
    return number;
}

std::string format_time(std::chrono::microseconds since_epoch) {
    const auto days = std::chrono::floor<std::chrono::days>(since_epoch);
    const std::chrono::year_month_day date{std::chrono::sys_days(days)};
    const std::chrono::hh_mm_ss time(since_epoch - days);
    return fmt::format("{}-{:02}-{:02} {:02}:{:02}:{:02}.{:06}", static_cast<int>(date.year()),
                       static_cast<unsigned>(date.month()), static_cast<unsigned>(date.day()), time.hours().count(),
                       time.minutes().count(), time.seconds().count(), time.subseconds().count());
}

/// A record is microseconds since 1970, a level from 0 to 3, and any number of values. Another line is kept, marked.
std::string format_record(const std::string& line) {
    std::string_view rest = line;
    const auto time = take_number<std::int64_t>(rest);
    const auto level = take_number<std::size_t>(rest);
    if (!time || *time < 0 || *time >= start_of_year_10000 || !level || *level >= levels.size()) {
        return "malformed: " + line;
    }
    std::string text = fmt::format("{} {}", format_time(std::chrono::microseconds(*time)), levels.at(*level));
    while (const auto value = take_number<double>(rest)) {
        fmt::format_to(std::back_inserter(text), " {:.3f}", *value);
    }
    return rest.find_first_not_of(blanks) == std::string_view::npos ? text : "malformed: " + line;
}

using Lines = std::vector<std::string>;

/// Waits for one line, and adds those that have already arrived. A batch is worth a hand-over; one short line is not.
std::optional<Lines> read_lines() {
    constexpr std::size_t most = 256;
    Lines lines;
    for (std::string line;
         lines.size() < most && (lines.empty() || std::cin.rdbuf()->in_avail() > 0) && std::getline(std::cin, line);) {
        lines.push_back(line);
    }
    if (std::cin.bad()) {
        throw std::runtime_error("cannot read standard input");
    }
    return lines.empty() ? std::nullopt : std::optional(std::move(lines));
}

std::string format_lines(const Lines& lines) {
    std::string text;
    for (const std::string& line : lines) {
        text.append(format_record(line)).push_back('\n');
    }
    return text;
}

void write_text(const std::string& text) {
    if (!(std::cout << text << std::flush)) {
        throw std::runtime_error("cannot write standard output");
    }
}

}  // namespace

int main(int argc, char** argv) try {
    bool serial = false;
    weft::StageOptions formatting{.capacity = 64};
    CLI::App app("Formats the log records on standard input, in parallel and in order.");
    app.add_option("--workers", formatting.workers, "Fibers that format; by default one for each core")
        ->check(CLI::Range(1, 4096));
    app.add_flag("--serial", serial, "Use a plain loop instead, for comparison");
    CLI11_PARSE(app, argc, argv);

    std::ios::sync_with_stdio(false);
    std::cin.tie(nullptr);  // the reader and the writer are different threads
    if (serial) {
        while (const std::optional<Lines> lines = read_lines()) {
            write_text(format_lines(*lines));
        }
    } else {
        weft::pipeline([] { return weft::blocking(read_lines); }, formatting.capacity)
            .map(format_lines, formatting)
            .for_each(write_text);
    }
} catch (const std::exception& error) {
    std::cerr << "log_formatter: " << error.what() << '\n';
    return 1;
}
