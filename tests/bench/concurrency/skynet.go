// Each goroutine starts ten until there are n leaves, and sums their numbers.
package main

import (
	"fmt"
	"os"
	"strconv"
)

func skynet(first, size int, result chan<- int) {
	if size == 1 {
		result <- first
		return
	}
	part := size / 10
	results := make(chan int, 10)
	for i := 0; i < 10; i++ {
		go skynet(first+i*part, part, results)
	}
	sum := 0
	for i := 0; i < 10; i++ {
		sum += <-results
	}
	result <- sum
}

func main() {
	n, _ := strconv.Atoi(os.Args[1])
	result := make(chan int, 1)
	skynet(0, n, result)
	fmt.Println(<-result)
}
