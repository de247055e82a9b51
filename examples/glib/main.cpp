// A GLib program that gives work to fibers and gets the results on its own thread. It counts primes.

#include <glib.h>

#include <chrono>
#include <memory>

#include <fmt/core.h>

#include <weft/weft.hpp>

#include "bridge_source.hpp"

namespace {

constexpr int jobs = 8;
constexpr int numbers_per_job = 125'000;

bool is_prime(int number) {
    for (int divisor = 2; divisor * divisor <= number; ++divisor) {
        if (number % divisor == 0) {
            return false;
        }
    }
    return number > 1;
}

int count_primes(int first, int end) {
    int count = 0;
    for (int number = first; number < end; ++number) {
        count += is_prime(number) ? 1 : 0;
    }
    return count;
}

/// Stands for a window: only the loop's thread may touch it.
class Display {
public:
    explicit Display(GMainLoop* loop) : loop_(loop) {}

    void show_progress() const { fmt::print("{} of {} jobs done\n", done_, jobs); }

    void add_result(int job, int primes) {
        fmt::print("job {} found {} primes\n", job, primes);
        total_ += primes;
        if (++done_ == jobs) {
            fmt::print("{} primes below {}\n", total_, jobs * numbers_per_job);
            g_main_loop_quit(loop_);
        }
    }

private:
    GMainLoop* loop_;
    int done_ = 0;
    int total_ = 0;
};

struct Application {
    std::unique_ptr<GMainLoop, decltype(&g_main_loop_unref)> loop{g_main_loop_new(nullptr, FALSE), g_main_loop_unref};
    weft::Context ui{weft::own_threads, {.name = "ui"}};
    BridgeSource source{ui, nullptr};
    weft::Object<Display> display = ui.create<Display>(loop.get());
    weft::Runtime runtime;

    /// An ordinary GLib callback, as a button's would be.
    void start_jobs() {
        for (int job = 0; job < jobs; ++job) {
            auto fiber = runtime.spawn([job, target = display] {
                const int primes = count_primes(job * numbers_per_job, (job + 1) * numbers_per_job);
                target.post([job, primes](Display& shown) { shown.add_result(job, primes); });
            });
            fiber.detach();
        }
        ui.add_periodic(std::chrono::milliseconds(20), [this] { display->show_progress(); });
    }
};

}  // namespace

int main() try {
    Application application;
    g_idle_add(
        [](gpointer data) -> gboolean {
            static_cast<Application*>(data)->start_jobs();
            return G_SOURCE_REMOVE;
        },
        &application);
    g_main_loop_run(application.loop.get());
} catch (const std::exception& error) {
    g_printerr("glib_loop: %s\n", error.what());
    return 1;
}
