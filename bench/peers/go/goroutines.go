package main

import (
	"runtime"
	"sync"
	"time"
)

func spawnCopies(count int, task func()) *sync.WaitGroup {
	group := new(sync.WaitGroup)
	group.Add(count)
	// One closure for all, so that a spawn allocates nothing.
	run := func() {
		task()
		group.Done()
	}
	for i := 0; i < count; i++ {
		go run()
	}
	return group
}

func runYield(size sizes) float64 {
	start := time.Now()
	spawnCopies(yieldTasks, func() {
		for i := 0; i < size.yieldsPerTask; i++ {
			runtime.Gosched()
		}
	}).Wait()
	return nanosecondsPer(start, yieldTasks*size.yieldsPerTask)
}

func runSpawn(size sizes) float64 {
	start := time.Now()
	for round := 0; round < size.spawnRounds; round++ {
		spawnCopies(spawnBatch, func() {}).Wait()
	}
	return nanosecondsPer(start, spawnBatch*size.spawnRounds)
}

// skynet gathers results in an array, which is cheaper than the customary channel.
func skynet(first, leaves int) int {
	if leaves == 1 {
		return first
	}
	share := leaves / skynetFanOut
	var children struct {
		sync.WaitGroup
		sums [skynetFanOut]int
	}
	children.Add(skynetFanOut)
	for i := range children.sums {
		i := i
		go func() {
			children.sums[i] = skynet(first+i*share, share)
			children.Done()
		}()
	}
	children.Wait()
	total := 0
	for _, sum := range children.sums {
		total += sum
	}
	return total
}

func runSkynet(size sizes) float64 {
	start := time.Now()
	checkResult("the sum", skynet(1, size.skynetLeaves), sumUpTo(size.skynetLeaves))
	return nanosecondsPer(start, size.skynetLeaves)
}

func runMutex(size sizes) float64 {
	var mutex sync.Mutex
	counter := 0

	start := time.Now()
	spawnCopies(mutexTasks, func() {
		for i := 0; i < size.locksPerTask; i++ {
			mutex.Lock()
			seen := counter
			if i%mutexYieldPeriod == 0 {
				runtime.Gosched()
			}
			counter = seen + 1
			mutex.Unlock()
		}
	}).Wait()
	checkResult("the counter", counter, mutexTasks*size.locksPerTask)
	return nanosecondsPer(start, counter)
}

func runParked(size sizes) float64 {
	var arrived sync.WaitGroup
	arrived.Add(size.parkedTasks)
	gate := make(chan struct{})

	before := footprintBytes()
	tasks := spawnCopies(size.parkedTasks, func() {
		arrived.Done()
		<-gate
	})
	arrived.Wait()
	growth := footprintBytes() - before

	close(gate)
	tasks.Wait()
	return growth / float64(size.parkedTasks)
}
