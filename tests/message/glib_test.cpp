#include <glib.h>

#include <thread>

#include <weft/event.hpp>

#include "../../examples/glib/bridge_source.hpp"
#include "support/process.hpp"
#include "support/support.hpp"

using namespace std::chrono_literals;

TEST_SUITE_BEGIN("once");

TEST_CASE("a GLib main loop runs messages, callbacks and its own sources on its thread") {
    GMainContext* const glib = g_main_context_new();
    GMainLoop* const loop = g_main_loop_new(glib, FALSE);
    std::string log;
    {
        weft::Runtime runtime(test::options());
        weft::Context ui(weft::own_threads);
        const BridgeSource source(ui, glib);
        const auto note = [&, loop_thread = std::this_thread::get_id()](char event) {
            log += std::this_thread::get_id() == loop_thread ? event : '!';
        };

        GSource* const legacy = g_idle_source_new();
        const auto note_legacy = [](gpointer data) -> gboolean {
            *static_cast<std::string*>(data) += 'L';
            return G_SOURCE_REMOVE;
        };
        g_source_set_callback(legacy, note_legacy, &log, nullptr);
        g_source_attach(legacy, glib);
        g_source_unref(legacy);

        weft::Event idled;
        weft::Event animated;
        ui.add_idle([&] {
            note('i');
            idled.set();
        });
        ui.post([&] { note('p'); });
        auto fiber = runtime.spawn([&] {
            idled.wait();
            ui.send([&] { note('s'); });
            ui.add_periodic(1ms, [&, frames = 0]() mutable {
                note('f');
                if (++frames == 3) {
                    animated.set();
                }
                return frames < 3;
            });
            animated.wait();
            ui.post([loop] { g_main_loop_quit(loop); });
        });
        g_main_loop_run(loop);
        fiber.join();
    }
    CHECK(log == "pLisfff");
    g_main_loop_unref(loop);
    g_main_context_unref(glib);
}

TEST_CASE("the GLib example gets its results from fibers") {
    const test::Outcome outcome = test::Process({WEFT_EXAMPLES_DIR "/glib_loop"}).finish();
    CHECK(test::contains(outcome.output, "78498 primes below 1000000"));
    CHECK(outcome.exit_code == 0);
}

TEST_SUITE_END();
