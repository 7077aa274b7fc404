// n sleeps of 1 ms beside eight busy loops. The last line is the 99th percentile of lateness, in µs.
package main

import (
	"fmt"
	"os"
	"sort"
	"strconv"
	"time"
)

func main() {
	n, _ := strconv.Atoi(os.Args[1])
	for i := 0; i < 8; i++ {
		go func() {
			for turns := 0; ; turns++ {
			}
		}()
	}
	samples := make([]int, n)
	for i := range samples {
		start := time.Now()
		time.Sleep(time.Millisecond)
		samples[i] = int(time.Since(start).Microseconds()) - 1000
	}
	sort.Ints(samples)
	fmt.Println(len(samples))
	fmt.Println(samples[(n*99+99)/100-1])
}
