use crate::measure::{check_result, footprint_bytes, nanoseconds_per, sum_up_to, Result};
use crate::sizes::{Sizes, MUTEX_TASKS, MUTEX_YIELD_PERIOD, SKYNET_FAN_OUT, SPAWN_BATCH, YIELD_TASKS};
use std::sync::atomic::{AtomicU64, Ordering};
use std::{future::Future, sync::Arc, time::Instant};
use tokio::sync::{Mutex, Semaphore};
use tokio::task::{yield_now, JoinHandle};

pub fn spawn_copies<F>(count: u64, make_task: impl Fn() -> F) -> Vec<JoinHandle<F::Output>>
where
    F: Future + Send + 'static,
    F::Output: Send,
{
    (0..count).map(|_| tokio::spawn(make_task())).collect()
}

pub async fn join_all(tasks: Vec<JoinHandle<()>>) -> Result<()> {
    for task in tasks {
        task.await?;
    }
    Ok(())
}

pub async fn run_yield(sizes: Sizes) -> Result<f64> {
    let start = Instant::now();
    let tasks = spawn_copies(YIELD_TASKS, || async move {
        for _ in 0..sizes.yields_per_task {
            yield_now().await;
        }
    });
    join_all(tasks).await?;
    Ok(nanoseconds_per(start, YIELD_TASKS * sizes.yields_per_task))
}

pub async fn run_spawn(sizes: Sizes) -> Result<f64> {
    let start = Instant::now();
    for _ in 0..sizes.spawn_rounds {
        join_all(spawn_copies(SPAWN_BATCH, || async {})).await?;
    }
    Ok(nanoseconds_per(start, SPAWN_BATCH * sizes.spawn_rounds))
}

/// Recursing through the handle needs no boxed future, and a leaf gets a task as small as its work.
fn spawn_skynet(first: u64, leaves: u64) -> JoinHandle<u64> {
    if leaves == 1 {
        return tokio::spawn(async move { first });
    }
    tokio::spawn(async move {
        let share = leaves / SKYNET_FAN_OUT as u64;
        let mut children: [_; SKYNET_FAN_OUT] = std::array::from_fn(|i| spawn_skynet(first + i as u64 * share, share));
        let mut sum = 0;
        for child in &mut children {
            sum += child.await.expect("no child is cancelled");
        }
        sum
    })
}

pub async fn run_skynet(sizes: Sizes) -> Result<f64> {
    let start = Instant::now();
    let sum = spawn_skynet(1, sizes.skynet_leaves).await?;
    check_result("the sum", sum, sum_up_to(sizes.skynet_leaves))?;
    Ok(nanoseconds_per(start, sizes.skynet_leaves))
}

pub async fn run_mutex(sizes: Sizes) -> Result<f64> {
    // Tokio's mutex, because the lock is held across an await.
    let mutex = Arc::new(Mutex::new(0));

    let start = Instant::now();
    let tasks = spawn_copies(MUTEX_TASKS, || {
        let mutex = Arc::clone(&mutex);
        async move {
            for i in 0..sizes.locks_per_task {
                let mut counter = mutex.lock().await;
                let seen = *counter;
                if i % MUTEX_YIELD_PERIOD == 0 {
                    yield_now().await;
                }
                *counter = seen + 1;
            }
        }
    });
    join_all(tasks).await?;
    let counter = *mutex.lock().await;
    check_result("the counter", counter, MUTEX_TASKS * sizes.locks_per_task)?;
    Ok(nanoseconds_per(start, counter))
}

pub async fn run_parked(sizes: Sizes) -> Result<f64> {
    static ARRIVED: AtomicU64 = AtomicU64::new(0);
    static GATE: Semaphore = Semaphore::const_new(0);

    let before = footprint_bytes()?;
    let tasks = spawn_copies(sizes.parked_tasks, || async {
        ARRIVED.fetch_add(1, Ordering::Relaxed);
        let _closed = GATE.acquire().await;
    });
    while ARRIVED.load(Ordering::Relaxed) < sizes.parked_tasks {
        yield_now().await;
    }
    let growth = footprint_bytes()? - before;

    GATE.close();
    join_all(tasks).await?;
    Ok(growth / sizes.parked_tasks as f64)
}
