package main

import (
	"sync/atomic"
	"time"
)

func sendUpTo(channel chan<- int, last int) {
	for value := 1; value <= last; value++ {
		channel <- value
	}
}

func runPingpong(size sizes) float64 {
	ping, pong := make(chan int, 1), make(chan int, 1)

	start := time.Now()
	echo := spawnCopies(1, func() {
		for value := range ping {
			pong <- value + 1
		}
	})
	ball := 0
	for i := 0; i < size.roundTrips; i++ {
		ping <- ball
		ball = <-pong
	}
	close(ping)
	echo.Wait()
	checkResult("the count of returns", ball, size.roundTrips)
	return nanosecondsPer(start, size.roundTrips)
}

func runChannel(size sizes) float64 {
	channel := make(chan int, channelCapacity)
	var total atomic.Int64

	start := time.Now()
	consumers := spawnCopies(channelConsumers, func() {
		sum := 0
		for value := range channel {
			sum += value
		}
		total.Add(int64(sum))
	})
	spawnCopies(channelProducers, func() { sendUpTo(channel, size.messagesPerProducer) }).Wait()
	close(channel)
	consumers.Wait()
	checkResult("the total", int(total.Load()), channelProducers*sumUpTo(size.messagesPerProducer))
	return nanosecondsPer(start, channelProducers*size.messagesPerProducer)
}

func runSelect(size sizes) float64 {
	var channels [selectChannels]chan int
	for i := range channels {
		channels[i] = make(chan int, 1)
	}
	messages := selectChannels * size.messagesPerProducer

	start := time.Now()
	for _, channel := range channels {
		go sendUpTo(channel, size.messagesPerProducer)
	}
	total := 0
	for i := 0; i < messages; i++ {
		var value int
		select {
		case value = <-channels[0]:
		case value = <-channels[1]:
		case value = <-channels[2]:
		case value = <-channels[3]:
		}
		total += value
	}
	checkResult("the total", total, selectChannels*sumUpTo(size.messagesPerProducer))
	return nanosecondsPer(start, messages)
}
