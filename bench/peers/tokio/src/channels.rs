use crate::measure::{check_result, nanoseconds_per, sum_up_to, Result};
use crate::sizes::{Sizes, CHANNEL_CAPACITY, CHANNEL_CONSUMERS, CHANNEL_PRODUCERS, SELECT_CHANNELS};
use crate::tasks::{join_all, spawn_copies};
use std::time::Instant;
use tokio::sync::mpsc;

pub async fn run_pingpong(sizes: Sizes) -> Result<f64> {
    let (ping, mut pinged) = mpsc::channel::<u64>(1);
    let (pong, mut ponged) = mpsc::channel(1);

    let start = Instant::now();
    let echo = tokio::spawn(async move {
        while let Some(value) = pinged.recv().await {
            pong.send(value + 1).await.expect("the receiver outlives the echo");
        }
    });
    let mut ball = 0;
    for _ in 0..sizes.round_trips {
        ping.send(ball).await?;
        ball = ponged.recv().await.ok_or("the echo stopped early")?;
    }
    drop(ping);
    echo.await?;
    check_result("the count of returns", ball, sizes.round_trips)?;
    Ok(nanoseconds_per(start, sizes.round_trips))
}

pub async fn run_channel(sizes: Sizes) -> Result<f64> {
    // Tokio has no queue with many consumers; its documentation points to this crate.
    let (sender, receiver) = async_channel::bounded(CHANNEL_CAPACITY);

    let start = Instant::now();
    let consumers = spawn_copies(CHANNEL_CONSUMERS, || {
        let receiver = receiver.clone();
        async move {
            let mut sum = 0;
            while let Ok(value) = receiver.recv().await {
                sum += value;
            }
            sum
        }
    });
    let producers = spawn_copies(CHANNEL_PRODUCERS, || {
        let sender = sender.clone();
        async move {
            for value in 1..=sizes.messages_per_producer {
                sender.send(value).await.expect("the channel outlives its producers");
            }
        }
    });
    join_all(producers).await?;
    sender.close();
    let mut total = 0;
    for consumer in consumers {
        total += consumer.await?;
    }
    check_result(
        "the total",
        total,
        CHANNEL_PRODUCERS * sum_up_to(sizes.messages_per_producer),
    )?;
    Ok(nanoseconds_per(start, CHANNEL_PRODUCERS * sizes.messages_per_producer))
}

fn spawn_producer(last: u64) -> mpsc::Receiver<u64> {
    let (sender, receiver) = mpsc::channel(1);
    tokio::spawn(async move {
        for value in 1..=last {
            sender.send(value).await.expect("the consumer takes every message");
        }
    });
    receiver
}

pub async fn run_select(sizes: Sizes) -> Result<f64> {
    let messages = SELECT_CHANNELS * sizes.messages_per_producer;

    let start = Instant::now();
    let [mut first, mut second, mut third, mut fourth] =
        [sizes.messages_per_producer; SELECT_CHANNELS as usize].map(spawn_producer);
    let mut total = 0;
    for _ in 0..messages {
        total += tokio::select! {
            Some(value) = first.recv() => value,
            Some(value) = second.recv() => value,
            Some(value) = third.recv() => value,
            Some(value) = fourth.recv() => value,
        };
    }
    check_result(
        "the total",
        total,
        SELECT_CHANNELS * sum_up_to(sizes.messages_per_producer),
    )?;
    Ok(nanoseconds_per(start, messages))
}
