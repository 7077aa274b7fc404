// n sleeps of 1 ms beside eight busy loops. Reports percentiles of their lateness, in µs.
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
	for _, percent := range []int{50, 75, 90, 95, 99} {
		fmt.Printf("figure p%d %d\n", percent, samples[(n*percent+99)/100-1])
	}
}
