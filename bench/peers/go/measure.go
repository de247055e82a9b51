package main

import (
	"log"
	"os"
	"strconv"
	"strings"
	"time"
)

func nanosecondsPer(start time.Time, operations int) float64 {
	return float64(time.Since(start).Nanoseconds()) / float64(operations)
}

// footprintBytes is the process's resident memory and page tables.
func footprintBytes() float64 {
	status, err := os.ReadFile("/proc/self/status")
	if err != nil {
		log.Fatal(err)
	}
	total := 0.0
	for _, line := range strings.Split(string(status), "\n") {
		if strings.HasPrefix(line, "VmRSS:") || strings.HasPrefix(line, "VmPTE:") {
			kibibytes, err := strconv.ParseFloat(strings.Fields(line)[1], 64)
			if err != nil {
				log.Fatal(err)
			}
			total += kibibytes * 1024
		}
	}
	return total
}

func checkResult(what string, actual, expected int) {
	if actual != expected {
		log.Fatalf("%s is %d, expected %d", what, actual, expected)
	}
}

func sumUpTo(last int) int {
	return last * (last + 1) / 2
}
