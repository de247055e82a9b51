-- Prints wrk's totals unrounded, as one line of JSON. It runs after the load and adds nothing to it.
function done(summary, latency)
    local errors = summary.errors
    print(string.format(
        '{"requests": %d, "duration_us": %d, "p99_us": %d, ' ..
        '"errors": {"connect": %d, "read": %d, "write": %d, "status": %d, "timeout": %d}}',
        summary.requests, summary.duration, latency:percentile(99),
        errors.connect, errors.read, errors.write, errors.status, errors.timeout))
end
