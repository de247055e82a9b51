use std::time::Instant;

pub type Result<T> = std::result::Result<T, Box<dyn std::error::Error + Send + Sync>>;

pub fn nanoseconds_per(start: Instant, operations: u64) -> f64 {
    start.elapsed().as_nanos() as f64 / operations as f64
}

/// The process's resident memory and page tables.
pub fn footprint_bytes() -> Result<f64> {
    let mut kibibytes = 0.0;
    for line in std::fs::read_to_string("/proc/self/status")?.lines() {
        if let Some(("VmRSS" | "VmPTE", amount)) = line.split_once(':') {
            kibibytes += amount.trim_end_matches("kB").trim().parse::<f64>()?;
        }
    }
    Ok(kibibytes * 1024.0)
}

pub fn check_result(what: &str, actual: u64, expected: u64) -> Result<()> {
    if actual != expected {
        return Err(format!("{what} is {actual}, expected {expected}").into());
    }
    Ok(())
}

pub fn sum_up_to(last: u64) -> u64 {
    last * (last + 1) / 2
}
