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
	parts := 10
	if size < parts {
		parts = size
	}
	results := make(chan int, parts)
	for i := 0; i < parts; i++ {
		from, to := i*size/parts, (i+1)*size/parts
		go skynet(first+from, to-from, results)
	}
	sum := 0
	for i := 0; i < parts; i++ {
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
