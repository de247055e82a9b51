#include "harness/command_line.hpp"

#include <CLI/CLI.hpp>

#include <cmath>
#include <cstdlib>
#include <exception>
#include <iomanip>
#include <iostream>

namespace bench {

int run_command_line(const Program& program, int argc, const char* const* argv) {
    std::string workload;
    unsigned threads = program.default_threads;
    double scale = 1;

    CLI::App app("Runs one workload and prints its figure, for most in nanoseconds per operation.");
    app.set_version_flag("--version", program.description);
    app.add_option("workload", workload, "What to measure")->required()->check(CLI::IsMember(program.workloads));
    app.add_option("--threads", threads, "Threads that run tasks")->check(CLI::Range(1, 1024))->capture_default_str();
    app.add_option("--scale", scale, "Multiplies the work")->check(CLI::Range(0.001, 1000.0))->capture_default_str();

    try {
        app.parse(argc, argv);
        if (std::isnan(scale)) {  // passes CLI::Range
            throw CLI::ValidationError("--scale", "not a number");
        }
        const double figure = program.run(program.workloads.at(workload), sizes_at(scale), threads);
        std::cout << std::fixed << std::setprecision(2) << figure << '\n';
        return EXIT_SUCCESS;
    } catch (const CLI::ParseError& error) {
        return app.exit(error);
    } catch (const std::exception& error) {
        std::cerr << workload << ": " << error.what() << '\n';
        return EXIT_FAILURE;
    }
}

}  // namespace bench
